"""Install from a wheel and from a git address, and use the book from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from gblib.book.sources.fingerprint import digest_files, files_in

pytest.importorskip("uv", reason="run.py installs uv into .venv")
UV = [sys.executable, "-m", "uv"]
BIN = "Scripts" if os.name == "nt" else "bin"


def call(*command, cwd):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def install(requirement, folder, root):
    """Return the new environment's command, and its copy of the package."""
    call(*UV, "venv", "--python", sys.executable, folder, cwd=folder.parent)
    pins = ["-c", root / "constraints.txt"]
    call(*UV, "pip", "install", "--python", folder, *pins, requirement, cwd=folder.parent)
    return folder / BIN / "gblib", next(folder.glob("**/site-packages/gblib"))


def state(package):
    return digest_files(files_in(package), package)


def test_a_wheel_and_a_git_address_give_the_whole_book(root, tmp_path):
    if not (root / ".git").exists():
        pytest.skip("this is not a git checkout")
    source, work = tmp_path / "source", tmp_path / "my work"
    work.mkdir()
    for name in call("git", "ls-files", "-co", "--exclude-standard", cwd=root).splitlines():
        if (root / name).is_file():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(root / name, source / name)
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        call("git", "-c", "user.name=test", "-c", "user.email=test@example.org", *words, cwd=source)
    call(*UV, "build", "--wheel", "--out-dir", tmp_path / "dist", cwd=source)
    from_wheel, package = install(next(tmp_path.glob("dist/*.whl")), tmp_path / "a", root)
    from_git, twin = install(f"git+{source.as_uri()}", tmp_path / "b", root)
    before = state(package)
    assert state(twin) == before  # So what one can build, the other can.
    assert (package / "py.typed").exists()

    # The whole book takes minutes, so only CI builds it a second time.
    chapters = [] if os.environ.get("CI") else ["primer"]
    call(from_wheel, "build", *chapters, cwd=work)
    built = {n["path"] for n in json.loads((work / "_build/report.json").read_bytes())["notebooks"]}
    files = root.glob(f"chapters/{chapters[0] if chapters else '*'}/[!_]*.py")
    assert built == {f"{file.parent.name}/{file.stem}" for file in files}
    assert (work / "_build/html/chapters/scoreboard.html").exists()
    for command in (from_wheel, from_git):
        assert "Did it help?" in call(command, "run", "your_data/sparse_dynamics", cwd=work)

    own = tmp_path / "sixth paper"
    own.mkdir()
    call(from_git, "new", "smith", cwd=own)
    assert "1 replicated" in call(from_git, "build", "--accept", cwd=own)
    assert (own / "_build/html/smith/01_result.html").exists()
    assert state(package) == state(twin) == before
