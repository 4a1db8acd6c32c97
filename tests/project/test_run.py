"""run.py keeps what is the user's, and says early what cannot work."""

import importlib.util
import venv

import pytest


@pytest.fixture
def run(root, tmp_path):
    (tmp_path / "run.py").write_bytes((root / "run.py").read_bytes())
    for name in ("pyproject.toml", "constraints.txt"):
        (tmp_path / name).touch()
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_a_users_own_environment_is_used_and_kept(run, monkeypatch):
    venv.create(run.VENV, system_site_packages=True)
    (run.VENV / "mine.txt").write_text("keep")
    commands = []
    monkeypatch.setattr(run, "call", lambda *words, **_: commands.append(words))
    run.install(None)
    assert (run.VENV / "mine.txt").read_text() == "keep"
    assert any(word.startswith("uv==") for words in commands for word in words)


def test_a_folder_that_is_no_environment_is_left_alone(run):
    run.VENV.mkdir()
    (run.VENV / "notes.txt").touch()
    with pytest.raises(SystemExit, match="Move or delete it"):
        run.install(None)
    assert (run.VENV / "notes.txt").exists()


def test_pips_index_reaches_uv(run):
    config = (
        "global.index-url='https://a.example/simple'\n"
        ":env:.index-url='https://b.example/simple?x=1'\n"
        "install.extra-index-url='\\nhttps://c.example\\nhttps://d.example'\n"
    )
    found = run.uv_settings(config, {})
    assert found["UV_DEFAULT_INDEX"] == "https://b.example/simple?x=1"
    assert found["UV_EXTRA_INDEX_URL"] == "https://c.example https://d.example"
    assert run.uv_settings(config, {"UV_DEFAULT_INDEX": "own"})["UV_DEFAULT_INDEX"] == "own"


@pytest.mark.parametrize(
    ("version", "system"),
    [
        ((3, 10), "linux-x86_64"),
        ((3, 15), "linux-x86_64"),
        ((3, 12), "macosx-x86_64"),
        ((3, 12), "win-arm64"),
        ((3, 12), "linux-x86_64-musl"),
    ],
)
def test_a_system_without_jax_is_told_so(run, version, system):
    assert "JAX has no wheel" in run.unsupported(version, system)
    assert not run.unsupported((3, 14), "win-amd64")
