"""A user's machine, and hosts that it logs in to: real SSH servers on a private network."""

import os
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.support.namespaces import private_network
from tests.support.processes import Process

SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")


class Server:
    """A host with an empty home, and nothing on its PATH but `sh` and Python."""

    def __init__(self, host, folder, keys):
        self.host, self.home = host, folder / "it's my $HOME"
        self.programs, self._profile = folder / "bin", folder / "profile"
        self.home.mkdir(parents=True)
        self.programs.mkdir()
        (self.programs / "sh").symlink_to(shutil.which("sh"))
        (self.programs / "python3").symlink_to(Path(sys.executable).resolve())
        self.at_login()
        (folder / "banner").write_text("Authorised users only\n")
        settings = {
            "HostKey": keys / "host",
            "AuthorizedKeysFile": keys / "user.pub",
            "StrictModes": "no",
            "PidFile": "none",
            "SetEnv": f"HOME={folder}",  # So that the login shell reads none of our own files.
            "Banner": folder / "banner",
            "ForceCommand": f'. {self._profile}; exec sh -c "$SSH_ORIGINAL_COMMAND"',
        }
        (folder / "sshd").write_text("".join(f"{key} {value}\n" for key, value in settings.items()))
        self._daemon = Process([*host.prefix, SSHD, "-D", "-e", "-f", folder / "sshd"])
        self._daemon.expect("Server listening")

    def at_login(self, command=""):
        """Each login prints a greeting with no end of line, and runs `command`."""
        home, path = shlex.quote(str(self.home)), shlex.quote(str(self.programs))
        self._profile.write_text(f"export HOME={home} PATH={path}; cd; printf Welcome\n{command}\n")

    def processes(self):
        """All but the SSH server's own."""
        found = []
        for process in self.host.processes():
            with suppress(psutil.NoSuchProcess):
                found += [process] * (not process.name().startswith("sshd"))
        return found

    def files(self):
        """What runs have left here, other than what they have installed."""
        runs = self.home / ".cache/noma-testbed/runs"
        return [Path(folder, name) for folder, _, names in os.walk(runs) for name in names]

    def end_sessions(self):
        _kill(process for process in self.host.processes() if process.pid != self._daemon.popen.pid)


class Lab:
    """The servers are known to the user's `ssh` alone, by the aliases `mbs`, `Left` and `right`.

    `right` is behind the jump host `mbs`. `refuses` and `stranger` lead to `Left`, with a key that
    it does not know, and with no record of its own key.
    """

    def __init__(self, network, folder):
        self.network, self.own = network, network.add_host()
        for name in ("host", "user", "other"):
            keygen = ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name]
            subprocess.run(keygen, check=True)
        Path("/run/sshd").mkdir(exist_ok=True)  # The server insists on it.
        names = ("mbs", "Left", "right")
        self.servers = {name: Server(network.add_host(), folder / name, folder) for name in names}
        self.mbs, self.left, self.right = self.servers.values()
        (folder / "known").write_text(f"* {(folder / 'host.pub').read_text()}")
        (folder / "config").write_text(
            f"Host mbs\n HostName {self.mbs.host.address}\n"
            f"Host Left refuses stranger\n HostName {self.left.host.address}\n"
            f"Host right\n HostName {self.right.host.address}\n ProxyJump mbs\n"
            f"Host refuses\n IdentityFile {folder}/other\n"
            "Host stranger\n UserKnownHostsFile none\n"
            f"Host * !refuses\n IdentityFile {folder}/user\n"
            f"Host *\n UserKnownHostsFile {folder}/known\n IdentityAgent none\n"
        )
        (ssh := folder / "bin" / "ssh").parent.mkdir()
        ssh.write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} -F {folder}/config "$@"\n')
        ssh.chmod(0o755)
        path = f"{ssh.parent}:{os.environ['PATH']}"
        self.prefix = [*self.own.prefix, "env", f"HOME={folder}", f"PATH={path}"]
        """Put before a command, it runs the command on the user's machine."""

    def reset(self):
        """Undo all but the installs."""
        self.network.heal()
        _kill(self.own.processes())
        for server in self.servers.values():
            server.end_sessions()
            server.at_login()
            shutil.rmtree(server.home / ".cache/noma-testbed/runs", ignore_errors=True)


@contextmanager
def ssh_lab(folder):
    if not (SSHD and shutil.which("ssh")):
        pytest.skip("needs OpenSSH's client and server")
    with private_network() as network:
        try:
            yield Lab(network, folder)
        finally:
            _kill(process for host in network.hosts for process in host.processes())


def _kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
