"""Makes a scenario's decoder, and keeps one of the user's own to its contract."""

from typing import Any

import numpy as np

from mbs_gateway.radio.decoder import Arrivals, Decoder, IdealSic, ThresholdSic
from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import CLASS_PREFIX
from noma_common.errors import InputError, RunError
from noma_common.seeds import derive_seed
from noma_common.user_code import blame, class_from_file, split_class_name

_BUILT_IN = {"ideal": IdealSic, "sinr": ThresholdSic, "bler": Decoder}


def make_decoder(scenario: Scenario) -> Decoder:
    """This runs the code that `radio.model` names. Raises `InputError` if that is no use."""
    radio, rng = scenario.radio, np.random.default_rng(derive_seed(scenario.seed, "decoder"))
    if radio.model is None:
        return _BUILT_IN[radio.sic](radio, rng)
    file, name = split_class_name(radio.model)
    found = (
        class_from_file(file, name, Decoder) if file else scenario.policy_classes.get(radio.model)
    )
    name = name or radio.model.removeprefix(CLASS_PREFIX)
    if found is None:
        raise decoder_out_of_reach(name)
    if not (isinstance(found, type) and issubclass(found, Decoder)):
        raise InputError(f"radio.model: {name} is not a subclass of noma_testbed.Decoder")
    try:
        own = found(radio, rng)
    except (Exception, SystemExit) as error:
        raise InputError(f"the decoder {name} cannot be made{blame(error, found)}") from None
    return _Checked(own)


def decoder_out_of_reach(name: str) -> InputError:
    return InputError(
        f"the decoder {name} exists only in the Python process that defined it. Put it in a file "
        f"of its own, and set radio.model to FILE.py:{name}"
    )


class _Checked(Decoder):
    def __init__(self, own: Decoder) -> None:
        self._own, self._name = own, type(own).__name__

    def decode(self, arrivals: Arrivals) -> Any:
        # Empty places are noted first, in case the decoder writes to its arguments.
        is_signal, where = arrivals.level >= 0, f"near slot {arrivals.slot.min():,}"
        try:
            answer = self._own.decode(arrivals)
        except (Exception, SystemExit) as error:
            problem = blame(error, type(self._own))
            raise RunError(f"the decoder {self._name} failed {where}{problem}") from error
        try:
            chances = np.asarray(answer)
        except ValueError:
            chances = np.array(None)
        if chances.shape != is_signal.shape or chances.dtype.kind not in "biuf":
            got = f"{chances.dtype} of shape {chances.shape}" if chances.ndim else repr(answer)[:60]
            due = f"numbers in the shape of arrivals.level, {is_signal.shape}"
        elif not (fits := (chances >= 0) & (chances <= 1))[is_signal].all():
            got, due = f"{chances[is_signal & ~fits][0]:g}", "chances from 0 to 1"
        else:
            return chances
        raise RunError(f"the decoder {self._name} returned {got} {where}. It must return {due}.")
