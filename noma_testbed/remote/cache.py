"""Installs the code of a bundle in a host's home, once."""

import hashlib
import os
import platform
import shutil
import sys
import sysconfig
import venv
from collections.abc import Callable
from pathlib import Path

# Compiling would take most of the time, and an AP never imports most of what is installed.
_PIP = ["-m", "pip", "--disable-pip-version-check", "--no-input", "--retries=1", "--timeout=15"]
_PIP += ["install", "--no-compile", "--progress-bar=off"]


class Install:
    """An environment of the libraries, and a small one on top, of the code that changes often.

    Each is named after what it holds, since unlike hosts may share a home. `run` runs a command in
    the bundle's folder, and returns its exit code and its lines.
    """

    def __init__(
        self, cache: Path, bundle: Path, run: Callable[[list[str]], tuple[int, list[str]]]
    ) -> None:
        self._lock, self._bundle, self._run = cache / "lock", bundle, run
        digest = hashlib.sha256(f"{sys.executable} {sys.version} {platform.machine()}".encode())
        digest.update((bundle / "constraints.txt").read_bytes())
        self._libraries = cache / f"libraries-{digest.hexdigest()[:16]}"
        for wheel in sorted(bundle.glob("deploy/*.whl")):
            digest.update(wheel.read_bytes())
        self._code = cache / f"code-{digest.hexdigest()[:16]}"

    def is_complete(self) -> bool:
        return _is_ready(self._libraries) and _is_ready(self._code)

    def complete(self) -> list[str]:
        """Install what is missing, and return the command of the Python that has it."""
        import fcntl  # Windows has none, and needs none to be `localhost`.

        libraries, code = self._libraries, self._code
        with self._lock.open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not _is_ready(libraries):
                venv.create(libraries, clear=True, symlinks=True)
                # Debian's Python comes without pip, so the launcher sends its own.
                (pip,) = self._bundle.glob("pip/*.whl")
                shutil.unpack_archive(pip, _packages(libraries), "zip")
                self._pip(libraries, "--only-binary=:all:", "-r", "constraints.txt")
            if not _is_ready(code):
                venv.create(code, clear=True, symlinks=True)
                below = os.path.relpath(_packages(libraries), _packages(code))
                (_packages(code) / "libraries.pth").write_text(below)
                self._pip(code, "-c", "constraints.txt", "-r", "deploy/requirements.txt")
        return _python(code)

    def _pip(self, environment: Path, *what: str) -> None:
        source, advice = [], "A host without a package index needs --wheelhouse."
        if (self._bundle / "wheelhouse").exists():
            source = ["--no-index", "--find-links=wheelhouse"]
            advice = f"--wheelhouse needs wheels for Python {platform.python_version()} there."
        code, lines = self._run([*_python(environment), *_PIP, *source, *what])
        if code:
            errors = [line for line in lines if line.startswith("ERROR: ")] or lines
            cause = errors[-1].removeprefix("ERROR: ") if errors else f"pip's exit code is {code}"
            raise OSError(f"{cause[:300].rstrip('.')}. {advice}")
        (environment / "ready").touch()


def _is_ready(environment: Path) -> bool:
    return (environment / "ready").exists()


def _packages(environment: Path) -> Path:
    return Path(sysconfig.get_path("purelib", "venv", {"base": str(environment)}))


def _python(environment: Path) -> list[str]:
    return [str(environment / "bin" / "python"), "-I", "-u"]
