"""Errors whose message is written for the user. The command line prints them without traceback."""


class NomaError(Exception):
    """Base of every error that this package raises on purpose. `str(error)` is the message.

    Attributes:
        exit_code: What the command line exits with: 2 for an `InputError`, and otherwise 1.
    """

    exit_code = 1


class InputError(NomaError, ValueError):
    """A scenario, file or option cannot be used. Nothing has run.

    The message names the key, option or line at fault. A policy raises this from `Policy.check`
    to refuse a network.
    """

    exit_code = 2


class InfeasibleError(InputError):
    """A scenario is well formed, but no allocation serves every AP, or its policy refuses it."""


class RunError(NomaError):
    """A run could not go on: a policy failed, a peer broke the protocol, or a deadline passed."""


class PolicyError(RunError):
    """Our own policy misbehaved. The message names the AP, and holds the policy's traceback."""


class ProtocolError(RunError):
    """The peer misbehaved: its message is malformed, out of turn or illegal."""
