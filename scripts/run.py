"""Set up an environment beside the checkout, then open the demo, or run the tests or the checks.

    python scripts/run.py demo
    python scripts/run.py test [PYTEST ARGUMENTS]
    python scripts/run.py lint
    python scripts/run.py docs
    python scripts/run.py benchmark [ARGUMENTS]
    python scripts/run.py paper

QT_BINDING=PySide6 picks that binding instead of PyQt6, and VENV another folder than .venv.
It needs nothing but Python.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / os.environ.get("VENV", ".venv")
BINARIES = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BINARIES / "python")
BINDING = os.environ.get("QT_BINDING", "PyQt6")

QT_LIBRARIES = """
    libgl1 libegl1 libgl1-mesa-dri libglx-mesa0 libglib2.0-0 libxkbcommon-x11-0 libxcb-cursor0
    libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-xinerama0 libxcb-image0
    libxcb-render-util0 libdbus-1-3 libfontconfig1 fonts-dejavu-core
"""
XVFB = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"]


def call(*command: str, **variables: str) -> None:
    path = f"{BINARIES}{os.pathsep}{os.environ.get('PATH', '')}"
    environment = {**os.environ, "PATH": path, **variables}
    if status := subprocess.call(command, cwd=ROOT, env=environment):
        sys.exit(status)


def install(*groups: str) -> None:
    """Install the project, napari and some dependency groups, unless that has been done."""
    import tomllib  # not in the older Pythons that `main` turns away

    if not (ENVIRONMENT / "pyvenv.cfg").exists() or not shutil.which("pip", path=BINARIES):
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            install_debian_packages(["python3-venv"])
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    digest = hashlib.sha256(project.encode() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / "-".join(["installed", *groups, BINDING])
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"Installing into {ENVIRONMENT}; the first time takes a few minutes.", flush=True)
        # The pip that comes with Python 3.11 and 3.12 has no --group.
        listed = tomllib.loads(project)["dependency-groups"]
        wanted = [f"napari[{BINDING.lower()}]>=0.9", *(r for name in groups for r in listed[name])]
        call(PYTHON, "-m", "pip", "install", "--quiet", "--editable", ".", *wanted)
        stamp.write_text(digest)


def install_debian_packages(packages: list[str]) -> None:
    if not shutil.which("dpkg-query"):
        return
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    present = {
        word
        for line in lines
        if line.startswith("installed")
        for word in line.replace(",", " ").split()
    }
    missing = [package for package in packages if package not in present]
    if missing and os.geteuid() != 0:
        print("System packages are missing. If what follows fails, run:", file=sys.stderr)
        print("    sudo apt-get update && sudo apt-get install -y", *missing, file=sys.stderr)
    elif missing:
        call("apt-get", "update", "-qq")
        options = ["-y", "-qq", "--no-install-recommends"]
        call("apt-get", "install", *options, *missing, DEBIAN_FRONTEND="noninteractive")


def has_screen() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def call_with_viewer(*arguments: str) -> None:
    install_debian_packages(QT_LIBRARIES.split() + ([] if has_screen() else ["xvfb", "xauth"]))
    if has_screen():
        call(PYTHON, *arguments, QT_API=BINDING.lower())
    elif shutil.which("xvfb-run"):
        # napari needs OpenGL, which Qt's offscreen platform lacks.
        call(*XVFB, PYTHON, *arguments, QT_API=BINDING.lower(), QT_QPA_PLATFORM="xcb")
    else:
        sys.exit("There is no screen and no xvfb-run: install Xvfb and run this again.")


def main(task: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before anything checks
        sys.exit("Python 3.11 or later is needed.")
    if task == "demo":
        install()
        screenshot = () if has_screen() or arguments else ("--screenshot", "demo.png")
        call_with_viewer("scripts/demo.py", *screenshot, *arguments)
    elif task == "test":
        install("test")
        call_with_viewer("-m", "pytest", *arguments)
    elif task == "lint":
        install("test", "lint")  # mypy reads the types of the optional packages
        call(PYTHON, "-m", "ruff", "check")
        call(PYTHON, "-m", "ruff", "format", "--check")
        call(PYTHON, "-m", "mypy")
        call(str(BINARIES / "lint-imports"))
    elif task == "docs":
        install("docs")
        call(PYTHON, "-m", "mkdocs", *(arguments or ["build", "--strict"]))
    elif task == "benchmark":
        install("benchmark")
        call_with_viewer("benchmarks/run.py", *arguments)
    elif task == "paper":
        install("test")
        call(PYTHON, "scripts/reproduce_paper.py")
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])
