"""Compose projects on the engine that `docker` reaches. `.ci/private-engine` provides one."""

import json
import os
import secrets
import shutil
import subprocess

import pytest

from tests.support.processes import Process

BUILD_DEADLINE_S = 600


def require_engine():
    """Skip the test if there is no engine, unless `NOMA_REQUIRE_DOCKER` says there must be one."""
    give_up = pytest.fail if os.environ.get("NOMA_REQUIRE_DOCKER") else pytest.skip
    if not shutil.which("docker"):
        give_up("Docker is not installed")
    for command, lack in [("info", "a running Docker engine"), ("compose version", "Compose v2")]:
        if subprocess.run(["docker", *command.split()], capture_output=True).returncode:
            give_up(f"needs {lack}: `docker {command}` fails")


def docker(*arguments):
    """The output of a `docker` command that must succeed."""
    return _output(Process(["docker", *arguments]))


class Project:
    """The compose project in a folder, under a name that no other has."""

    def __init__(self, folder):
        self.folder = folder
        self.name = f"noma-test-{secrets.token_hex(4)}"
        self.image = f"noma-testbed:{self.name}"
        self.logs = ""

    def start(self, *arguments, **variables):
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("NOMA_")}
        environment = inherited | {"COMPOSE_PROJECT_NAME": self.name} | variables
        return Process(["docker", "compose", *arguments], cwd=self.folder, env=environment)

    def run(self, *arguments, **variables):
        return _output(self.start(*arguments, **variables))

    def up(self, **variables):
        """Play one run, in which every container must exit with 0. Returns its summary."""
        earlier = set(self.folder.glob("runs/*"))
        process = self.start("up", **variables)
        self.logs = _output(process) + process.stderr
        assert set(self.exit_codes().values()) == {0}, self.logs
        (folder,) = set(self.folder.glob("runs/*")) - earlier
        return json.loads((folder / "summary.json").read_text("utf-8"))

    def containers(self):
        """What `docker inspect` says, by service."""
        found = json.loads(docker("inspect", *self.run("ps", "--all", "--quiet").split()))
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def exit_codes(self):
        """None for a container that has not run to its end."""
        states = {service: each["State"] for service, each in self.containers().items()}
        return {
            service: state["ExitCode"] if state["Status"] == "exited" else None
            for service, state in states.items()
        }

    def remove(self):
        self.run("down", "--volumes", "--timeout=0")
        # The layers stay, as the next build's cache.
        subprocess.run(["docker", "rmi", "--no-prune", self.image], capture_output=True)


def _output(process):
    assert process.wait(BUILD_DEADLINE_S) == 0, process.stdout + process.stderr
    return process.stdout
