"""The entry point of a compose service: `noma`, as the right user and with the right options."""

import os
import shlex
import sys
from pathlib import Path

from noma_testbed.deploy import ap_options


def main() -> None:
    if os.getuid() == 0:
        for volume in Path(ap_options.ALL).glob("*"):
            volume.chmod(0o777)  # Docker makes them for root. An AP mounts its own read-only.
        _become_owner_of(Path.cwd())
    arguments = [*sys.argv[1:], *ap_options.received(), *_options_from_environment()]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "noma_testbed", *arguments])


def _become_owner_of(folder: Path) -> None:
    """Only the owner of the mounted folder can read its keys, and delete what we write there.

    Compose cannot find that user out. Under a rootless engine, it is this container's root.
    """
    owner = folder.stat()
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)


def _options_from_environment() -> list[str]:
    try:
        options = shlex.split(os.environ.get("NOMA_OPTIONS", ""))
    except ValueError as error:
        print(f"error: NOMA_OPTIONS: {str(error).lower()}", file=sys.stderr)
        sys.exit(2)
    for name in ("seed", "policy"):
        if value := os.environ.get(f"NOMA_{name.upper()}", "").strip():
            options.append(f"--{name}={value}")
    return options


if __name__ == "__main__":
    main()
