"""Notices when a policy reaches outside its process, through Python's audit hooks.

This catches a policy that cheats in plain Python, whatever state it left its files in. It is no
sandbox: compiled code raises no audit event.
"""

import functools
import mmap
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable
from types import FrameType
from typing import Any

_READS = {
    "open": "read",
    "os.stat": "looked for",
    "os.listdir": "listed",
    "os.scandir": "listed",
    "os.getxattr": "read",
    "os.listxattr": "read",
}
_WRITES = {
    *("os.mkdir", "os.rmdir", "os.remove", "os.rename", "os.link", "os.symlink", "os.truncate"),
    *("os.chmod", "os.chown", "os.utime", "os.setxattr", "sqlite3.connect"),
}
_OTHERS = {
    **dict.fromkeys(
        ("subprocess.Popen", "os.system", "os.exec", "os.fork", "os.posix_spawn", "os.spawn"),
        "started a process",
    ),
    "socket.__new__": "opened a socket",
    "socket.gethostname": "asked for its host's name",
    "os.kill": "sent a signal",
}
_WATCHED = {*_READS, *_WRITES, *_OTHERS, "import", "mmap.__new__"}
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
# These read source files: to import them, and to show a warning or a traceback.
_LOADERS = {"importlib", "_frozen_importlib", "_frozen_importlib_external", "linecache"}


class Watch:
    """Calls `alarm` with what the policy did, before it takes effect. It cannot be undone.

    Installed libraries may be read, and may do as they like while they are being imported.
    `own_package` is the policy's, if it is installed among them.
    """

    def __init__(
        self, readable: Iterable[str], own_package: str | None, alarm: Callable[[str], None]
    ) -> None:
        installed = [sysconfig.get_path("stdlib"), site.getusersitepackages()]
        self._libraries = _prefixes([*installed, *site.getsitepackages()])
        self._readable = self._libraries + _prefixes(readable)
        self._own_package = own_package
        self._alarm = alarm

    def start(self) -> None:
        for name in ("stat", "access"):  # These raise no event of their own.
            setattr(os, name, _audited(getattr(os, name)))
        sys.addaudithook(self._on_event)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _WATCHED or self._is_loading(sys._getframe(1)):
            return
        if deed := self._describe(event, arguments):
            self._alarm(deed)

    def _describe(self, event: str, arguments: tuple[Any, ...]) -> str | None:
        if event in _OTHERS:
            return _OTHERS[event]
        target = arguments[0]
        if event == "import":  # ZeroMQ makes its sockets in compiled code.
            return "imported ZeroMQ" if target == "zmq" else None
        if event == "mmap.__new__":
            is_shared = target != -1 and arguments[2] != mmap.ACCESS_READ
            return "mapped shared memory" if is_shared else None
        if isinstance(target, int) or target in (os.devnull, ":memory:"):
            return None
        path = os.fsdecode(target or ".")
        if event in _WRITES or (event == "open" and arguments[2] & _WRITE_FLAGS):
            return f"wrote to {path}"
        is_readable = _prefixes([path])[0].startswith(self._readable)
        return None if is_readable else f"{_READS[event]} {path}"

    def _is_loading(self, frame: FrameType | None) -> bool:
        """Whether a loader is at work, with none of the policy's code between it and here."""
        while frame is not None:
            module = str(frame.f_globals.get("__name__"))
            package, file = module.partition(".")[0], frame.f_code.co_filename
            if package in _LOADERS:
                return True
            is_library = file.startswith(("<", *self._libraries)) or module == __name__
            if package == self._own_package or not is_library:
                return False
            frame = frame.f_back
        return False


def _prefixes(paths: Iterable[str]) -> tuple[str, ...]:
    """Each ends with a separator, so that it starts only the paths within it."""
    return tuple(
        form(path).rstrip(os.sep) + os.sep
        for path in paths
        for form in (os.path.abspath, os.path.realpath)
    )


def _audited(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def audited(path: Any, *arguments: Any, **options: Any) -> Any:
        sys.audit("os.stat", path)
        return function(path, *arguments, **options)

    return audited
