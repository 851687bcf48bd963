"""How a scenario departs from the paper's radio: fixed gains, exact feedback and one clock."""

from pathlib import PureWindowsPath

from mbs_gateway.scenario.model import Scenario
from noma_common.builtin import CLASS_PREFIX
from noma_common.text import counted, some_of


def conditions_of(scenario: Scenario) -> dict[str, str]:
    """A phrase for each condition that is switched on."""
    movement, errors, radio = scenario.movement, scenario.feedback, scenario.radio
    found = {}
    if movement.drift_db:
        found["drift"] = (
            f"{movement.drift_db:g} dB, correlation time {counted(movement.drift_slots, 'slot')}"
        )
    if movement.replay_slots and scenario.snapshots_db is not None:
        snapshots = counted(len(scenario.snapshots_db), "snapshot")
        found["replay"] = f"{snapshots} of {counted(movement.replay_slots, 'slot')}"
    if fading := scenario.fading:
        k_db = fading.rician_k_db
        law = "Rayleigh" if k_db is None else f"Rician, K = {k_db:g} dB"
        found["fading"] = f"{law}, in blocks of {counted(fading.slots, 'slot')}"
    if radio.model:
        found["decoder"] = PureWindowsPath(radio.model.removeprefix(CLASS_PREFIX)).name
    elif radio.sic == "bler":
        formula = f"{counted(radio.symbols, 'symbol')}, {radio.coding_gap_db:g} dB from capacity"
        found["bler"] = "from the given curves" if radio.bler_curves else formula
    if scenario.reward_noise == "measured":
        found["measured"] = f"wrong by {scenario.reward_error_db:g} dB"
    if errors.delay_slots:
        found["delay"] = counted(errors.delay_slots, "slot")
    if not errors.counts:
        found["counts"] = "withheld"
    if scenario.is_overloaded:
        places = counted(scenario.max_per_channel * len(scenario.channels), "place")
        found["overload"] = f"{len(scenario.owners):,} signals for {places}"
    chances = {"of counts wrong": errors.occupancy_error, "of ACKs lost": errors.ack_loss}
    if wrong := [f"{100 * chance:g}% {what}" for what, chance in chances.items() if chance]:
        found["feedback"] = ", ".join(wrong)
    if residual := radio.sic_residual:
        found["residual"] = f"{100 * residual:g}% of each cancelled signal remains"
    if scenario.run.clock == "own":
        found["clocks"] = "each AP has its own start and slot numbers"
    if switched := [ap for ap in scenario.aps if ap.switches]:
        events = counted(sum(len(ap.switches) for ap in switched), "event")
        found["events"] = f"{events}, for {some_of(ap.name for ap in switched)}"
    return found
