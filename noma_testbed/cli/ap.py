"""`noma ap`. It imports nothing of the gateway's."""

import secrets
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from ap_agent.link.client import ApSettings, Link, Stopped
from ap_agent.link.connection import Connection
from ap_agent.policy_loader import load_policy
from ap_agent.transcript import TranscriptWriter
from noma_common.errors import InputError, RunError
from noma_common.keys import read_ap_keys
from noma_common.limits import MAX_NAME_LENGTH, MAX_PLAN_SLOTS, MAX_SEED
from noma_common.text import printable
from noma_common.transport import DEFAULT_PORT, Address
from noma_testbed.cli import options
from noma_testbed.cli.signals import stop_request
from noma_testbed.drivers.scheduling import schedule_as_batch


def command(
    name: Annotated[
        str, typer.Option("--id", metavar="NAME", help="This AP's name in the gateway's scenario.")
    ],
    connect: Annotated[
        str, typer.Option(metavar="tcp://HOST:PORT", help="The gateway's address.")
    ] = f"tcp://127.0.0.1:{DEFAULT_PORT}",
    seed: Annotated[
        int | None,
        options.seed("This AP's own seed, as `noma seeds` shows it. By default a random one."),
    ] = None,
    keys: Annotated[
        Path | None, typer.Option(metavar="FILE", help="This AP's key file, from `noma keys`.")
    ] = None,
    policy: options.PolicyName = None,
    max_plan: options.MaxPlan = MAX_PLAN_SLOTS,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep a transcript, for `noma audit`.")
    ] = None,
    join_timeout: Annotated[
        float, options.seconds("How long to wait for a gateway.")
    ] = ApSettings.join_timeout_s,
    timeout: Annotated[
        float, options.seconds("How long the gateway may stay silent once it has answered.")
    ] = ApSettings.timeout_s,
    launched: options.Launched = False,
) -> None:
    """Run one access point, which knows only what the gateway tells it."""
    if not 0 < len(name) <= MAX_NAME_LENGTH or printable(name) != name:
        raise InputError(f"--id takes 1 to {MAX_NAME_LENGTH} printable characters")
    address, own_keys = Address.parse(connect), read_ap_keys(keys) if keys else None
    settings = ApSettings(
        name=name,
        seed=secrets.randbelow(MAX_SEED) if seed is None else seed,
        own_policy=load_policy(policy) if policy else None,
        own_policy_name=policy,
        max_plan=max_plan,
        join_timeout_s=join_timeout,
        timeout_s=timeout,
    )

    def say(text: str) -> None:
        if not launched:
            print(printable(f"{name}: {text}"), file=sys.stderr, flush=True)

    schedule_as_batch()
    with ExitStack() as stack:
        stop = stack.enter_context(stop_request(with_stdin=launched))
        connection = stack.enter_context(closing(Connection(address, own_keys)))
        transcript = None
        if record:
            transcript = TranscriptWriter(
                record, name=name, seed=settings.seed, policy=policy, max_plan=max_plan
            )
            stack.callback(transcript.close)
        try:
            Link(connection, settings, say=say, should_stop=stop, transcript=transcript).play()
        except Stopped:
            say("stopped")
            raise typer.Exit(stop.exit_code if stop() else 1) from None
        except RunError:
            if not launched:
                raise
            raise typer.Exit(1) from None  # The gateway shares our terminal, and tells why.
    say("the run has finished")
