"""Set up, test and try wakeful with nothing but Python 3.11 or later.

python3 tools/dev.py setup            make .venv, with pinned versions
python3 tools/dev.py demo [OPTIONS]   record a simulated participant
python3 tools/dev.py test [OPTIONS]   run the tests; options go to pytest
python3 tools/dev.py lint             ruff, mypy and the import order
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / "python"
PINS = ROOT / "requirements.txt"


def run(*command: object, cwd: Path | None = ROOT) -> None:
    if status := subprocess.call([str(part) for part in command], cwd=cwd):
        sys.exit(status)


def setup() -> None:
    """Does nothing if nothing has changed since the last time."""
    wanted = hashlib.sha256(
        PINS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    )
    stamp = VENV / "installed.txt"
    if stamp.is_file() and stamp.read_text() == wanted.hexdigest():
        return
    print(f"Installing into {VENV}; this takes a few minutes, once.", flush=True)
    run(sys.executable, "-m", "venv", VENV)
    install = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    run(*install, "--requirement", PINS)
    run(*install, "--no-deps", "--no-build-isolation", "--editable", ROOT)
    run(PYTHON, "-m", "compileall", "-q", "wakeful")
    stamp.write_text(wanted.hexdigest())


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("wakeful needs Python 3.11 or later.")
    command, *options = sys.argv[1:] or [""]
    if command not in ("setup", "demo", "test", "lint"):
        sys.exit(__doc__)
    setup()
    if command == "demo":
        signal.signal(signal.SIGINT, lambda *_: None)  # the demo gets Ctrl-C too, and ends cleanly
        run(PYTHON, "-m", "wakeful", "demo", *options, cwd=None)
    elif command == "test":
        run(PYTHON, "-m", "pytest", "--numprocesses=3", "--dist=worksteal", *options)
    elif command == "lint":
        run(PYTHON, "-m", "ruff", "check")
        run(PYTHON, "-m", "ruff", "format", "--check")
        run(PYTHON, "-m", "mypy")
        run(SCRIPTS / "lint-imports")


if __name__ == "__main__":
    main()
