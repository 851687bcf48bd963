"""The one place that decides what an AP may know of a scenario."""

from mbs_gateway.scenario.model import AccessPoint, Scenario
from noma_common.messages import Knowledge


def knowledge_of(scenario: Scenario, ap: AccessPoint) -> Knowledge:
    """Never K, a gain, the fading, the horizon, a seed or anything about another AP."""
    radio = scenario.radio
    has_formula = radio.sic == "bler" and not (radio.bler_curves or radio.model)
    return Knowledge(
        channels=len(scenario.channels),
        channel_count=ap.channel_count,
        max_per_channel=scenario.max_per_channel,
        sinr_levels_db=radio.sinr_levels_db,
        margin_db=radio.margin_db,
        noise_w=radio.noise_w,
        power_budget_w=ap.power_budget_w,
        reference_gain=10 ** (scenario.reference_db / 20),
        power_reward=scenario.power_reward,
        delay_slots=scenario.feedback.delay_slots,
        counts=scenario.feedback.counts,
        sic="own" if radio.model else radio.sic,
        block_symbols=radio.symbols if has_formula else None,
        coding_gap_db=radio.coding_gap_db if has_formula else None,
    )
