#!/usr/bin/env python3
"""Set up .venv on first use, then run a task. Needs only Python 3.11 to 3.14.

    python3 run.py book             build the book and open it
    python3 run.py test             the linters, the reproduction, the site and pytest
    python3 run.py lab              open the chapters in JupyterLab
    python3 run.py bench [NAME...]  run the benchmarks
    python3 run.py faults           plant faults in the book; the checks must turn red

Any other words go to gblib: try "python3 run.py list". On Windows, write py for python3.
"""

from __future__ import annotations

import ast
import hashlib
import os
import subprocess
import sys
import sysconfig
import venv
import webbrowser
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / ("python.exe" if os.name == "nt" else "python"))
GBLIB = [PYTHON, "-m", "gblib"]
EXTRAS = {"test": "test", "lab": "lab", "bench": "bench"}
UV = "uv==0.13.15"
PYTHONS = ((3, 11), (3, 14))  # the first and last for which the pinned JAX has wheels
# Each of pip's settings, and the variable through which uv takes it.
PIP_TO_UV = {
    "index-url": "UV_DEFAULT_INDEX",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "find-links": "UV_FIND_LINKS",
    "trusted-host": "UV_INSECURE_HOST",
    "cert": "SSL_CERT_FILE",
    "proxy": "ALL_PROXY",
}


def call(*command: str, cwd: Path | None = ROOT, env: dict[str, str] | None = None) -> None:
    """Run a command and leave with its status if it fails."""
    with subprocess.Popen(command, cwd=cwd, env=env) as process:
        while process.returncode is None:
            try:
                process.wait()
            except KeyboardInterrupt:
                continue  # The command got the same Ctrl-C: let it tidy up.
    if process.returncode:
        sys.exit(process.returncode)


def unsupported(version: tuple[int, ...], system: str) -> str:
    """Say why the book cannot be installed on this Python and system, if it cannot."""
    first, last = (".".join(map(str, end)) for end in PYTHONS)
    if not PYTHONS[0] <= version[:2] <= PYTHONS[1]:
        found = ".".join(map(str, version[:2]))
        return f"JAX has no wheel for Python {found}, so run this with Python {first} to {last}."
    if system not in ("linux-x86_64", "linux-aarch64", "macosx-arm64", "win-amd64"):
        return (
            f"JAX has no wheel for {system}, so run this on 64-bit Linux with glibc, on a Mac "
            "with Apple silicon, or on x64 Windows."
        )
    return ""


def this_system() -> str:
    if sys.platform == "darwin":  # One Python may serve both kinds of Mac.
        return f"macosx-{os.uname().machine}"
    musl = "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "")
    return sysconfig.get_platform() + "-musl" * musl


def uv_settings(pip_config: str, environment: dict[str, str]) -> dict[str, str]:
    """Turn the lines of ``pip config list`` into uv's variables. Those already set win."""
    settings = dict(line.partition("=")[::2] for line in pip_config.splitlines())
    found = {}
    for section in ("global", "install", ":env:"):  # the later ones win, as in pip
        for name, variable in PIP_TO_UV.items():
            values = ast.literal_eval(settings.get(f"{section}.{name}", "''")).split()
            if values:
                found[variable] = ("," if name == "find-links" else " ").join(values)
        if settings.get(f"{section}.no-index", "").strip("'").lower() in ("1", "true", "yes"):
            found["UV_NO_INDEX"] = "1"
    if "UV_EXTRA_INDEX_URL" in found:  # pip looks in every index, and uv only in the first
        found["UV_INDEX_STRATEGY"] = "unsafe-best-match"
    if "UV_INDEX_URL" in environment:
        found.pop("UV_DEFAULT_INDEX", None)
    return {**found, **environment}


def prepare() -> None:
    """Make .venv if there is none. One that is there is used, and never deleted."""
    if not VENV.exists() or not any(VENV.iterdir()):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    elif not Path(PYTHON).exists():
        sys.exit(f"{VENV} has no working Python. Move or delete it, and run this again.")
    asked = "import sys; print(*sys.version_info[:2])"
    version = tuple(map(int, subprocess.check_output([PYTHON, "-c", asked]).split()))
    if unsupported(version, "linux-x86_64"):
        sys.exit(f"{VENV} has a Python that JAX has no wheel for. Move or delete it.")
    if subprocess.run([PYTHON, "-c", "import pip"], capture_output=True).returncode:
        call(PYTHON, "-m", "ensurepip")


def install(extra: str | None) -> None:
    """Bring .venv up to date with the pins, unless it already is."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(pins + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if Path(PYTHON).exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    # The Python of an existing .venv is the one that counts.
    version = PYTHONS[0] if Path(PYTHON).exists() else sys.version_info[:2]
    reason = unsupported(version, this_system())  # No newer syntax here: an old Python must say it.
    if reason:
        sys.exit(reason)
    prepare()
    print("Installing the pinned packages into .venv ...", file=sys.stderr, flush=True)
    call(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", UV)
    config = subprocess.check_output([PYTHON, "-m", "pip", "config", "list"], text=True)
    env = uv_settings(config, dict(os.environ))
    uv = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--compile-bytecode"]
    uv += ["--no-index"] * ("UV_NO_INDEX" in env)
    target = f".[{extra}]" if extra else "."
    call(*uv, "--python", PYTHON, "-c", "constraints.txt", "-e", target, env=env)
    stamp.write_text(wanted)


def main(words: list[str]) -> None:
    if not words or words[0] in ("-h", "--help"):
        print(__doc__)
        return
    task, *rest = words
    install(EXTRAS.get(task))
    if task == "book":
        call(*GBLIB, "build", *rest)
        if sys.stdout.isatty() and not rest:
            webbrowser.open((ROOT / "_build/html/index.html").as_uri())
    elif task == "test":
        call(PYTHON, "-m", "ruff", "check", ".")
        call(PYTHON, "-m", "ruff", "format", "--check", ".")
        call(PYTHON, "-m", "mypy")
        call(str(BIN / "lint-imports"), "--no-cache")
        call(str(BIN / "jupyter-book"), "build", ".", "-W", "--keep-going", "-q")
        call(PYTHON, "-m", "pytest", "-q", "-n", "2", *rest)
    elif task == "bench":
        call(PYTHON, "-m", "benchmarks", *rest)
    elif task == "faults":
        call(PYTHON, "-m", "benchmarks.faults", *rest)
    else:
        call(*GBLIB, *words, cwd=None)


if __name__ == "__main__":
    main(sys.argv[1:])
