"""The connection to one host's steward."""

import inspect
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress

from noma_common.errors import RunError
from noma_testbed.remote import cache, channel, steward
from noma_testbed.remote.channel import Channel, Message

LOCALHOST = "localhost"

# Logins happen all at once, so none may ask a question. An unknown host key is then refused.
_SSH = ["ssh", "-T", "-oBatchMode=yes", "-oConnectTimeout=15"]
_SSH += ["-oRemoteCommand=none", "-oClearAllForwardings=yes"]  # These are meant for a shell.
_SSH_FAILED = 255
_SENT = (channel, cache, steward)
_LOAD = """
for name, source in {!r}.items():
    module = sys.modules[name] = type(sys)(name)
    exec(compile(source, name, "exec"), vars(module))
module.Steward().serve()
"""
_RUN_STEWARD = "import sys; exec(eval(sys.stdin.buffer.readline()))"
# Our own version comes first, since the libraries that we pin are sure to exist for it.
_PYTHONS = f"python3.{sys.version_info.minor} python3 python3.14 python3.13 python3.12 python3.11"
# The one remote command. It holds none of the user's text, and reads the same in any login shell.
_COMMAND = (
    f"sh -c 'for p in {_PYTHONS} python; do "
    '$p -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>/dev/null </dev/null && '
    f'exec $p -I -X utf8 -c "{_RUN_STEWARD}"; done; '
    'echo "it needs Python 3.11 or later on its PATH, and has '
    "$(python3 -V 2>/dev/null || echo none)\" >&2; exit 1'"
)


class Connection(Channel):
    """Logs in to `host`. From another thread, `deliver` gets each message, and at last `closed`."""

    def __init__(self, host: str, deliver: Callable[[Message], None]) -> None:
        here = [sys.executable, "-I", "-X", "utf8", "-c", _RUN_STEWARD]
        self.name = host
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._process = subprocess.Popen(
                here if host == LOCALHOST else [*_SSH, "--", host, _COMMAND],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                start_new_session=True,  # Ctrl-C is for us, who still have results to fetch.
            )
        except OSError as error:
            raise RunError(f"{host}: cannot run `ssh` here: {error.strerror}") from None
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        sources = {module.__name__: inspect.getsource(module) for module in _SENT}
        opening = f"{_LOAD.format(sources)!a}\n".encode()
        super().__init__(self._process.stdout, self._process.stdin, deliver, opening)

    def last_words(self) -> str:
        """Why the connection has closed. Behind a jump host, that takes more than one line."""
        code = self.end(patience_s=1)
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        cause = " ".join(line.strip() for line in lines[-3:]) or "the connection was closed"
        if code == _SSH_FAILED and ("Permission denied" in cause or "key verification" in cause):
            cause += f" `ssh {self.name}` must log in without asking anything."
        return cause

    def end(self, patience_s: float) -> int:
        """Wait for the steward to clear up and go. If cut off, it does so by itself."""
        self.close()
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(patience_s)
        if sys.platform == "win32":
            self._process.kill()
        else:
            os.killpg(self._process.pid, signal.SIGKILL)  # With its `ssh` to a jump host.
        return self._process.wait()


def real_name(host: str) -> str:
    """The name or address behind an alias in the user's SSH configuration."""
    done = subprocess.run(["ssh", "-G", "--", host], capture_output=True, stdin=subprocess.DEVNULL)
    lines = (line.partition(" ") for line in done.stdout.decode(errors="replace").splitlines())
    return next((value for key, _, value in lines if key == "hostname"), host)
