"""The exploration lengths that the paper's Lemmas 2 and 3 prove sufficient, in slots.

They need K and the gap between the two best allocations, which no AP knows. So they are for the
experimenter, who may pass them as `policy.explore_slots` and `policy.power_explore_slots`.
"""

import math


def slots_for_channel_means(aps: int, channels: int, max_per_channel: int, gap: float) -> int:
    """Lemma 2: `⌈2M·e^((K−1)/(M−1)) / (Δ²·(M−1)^(1−β))⌉`, where `Δ = (J¹ − J²) / 2KN`."""
    spread = 2 * channels * math.exp((aps - 1) / (channels - 1))
    return math.ceil(spread / (gap**2 * math.pow(channels - 1, 1 - max_per_channel)))


def slots_for_level_means(levels: int, max_per_channel: int, gap: float) -> int:
    """Lemma 2: `⌈2L·e^((β−1)/(L−1)) / Δ²⌉`, where `Δ = (J¹ − J²) / 2K_m`."""
    return math.ceil(2 * levels * math.exp((max_per_channel - 1) / (levels - 1)) / gap**2)


def slots_for_ap_count(channels: int, max_per_channel: int, error_chance: float) -> int:
    """Lemma 3: `⌈2.08·ln(2/η)·M²·e^(2(Mβ−1)/(M−1))⌉`, after which K̂ ≠ K with chance under η."""
    crowding = math.exp(2 * (channels * max_per_channel - 1) / (channels - 1))
    return math.ceil(2.08 * math.log(2 / error_chance) * channels**2 * crowding)
