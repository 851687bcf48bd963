"""Sizes past which input is refused at once. `docs/scenario.md` lists them for users."""

MAX_APS = 1024
MAX_CHANNELS = 1024
MAX_CHANNELS_PER_AP = 64
MAX_LEVELS = 16
MAX_STAGE_SLOTS = 10**10
MAX_NAME_LENGTH = 64
MAX_SEED = 2**63 - 1

MAX_PLAN_SLOTS = 4096
MAX_DELAY_SLOTS = 2048
# The longest plan at the largest N, at 8 bytes a signal, with room for the other fields.
MAX_MESSAGE_BYTES = MAX_PLAN_SLOTS * MAX_CHANNELS_PER_AP * 8 + 2**16

MAX_SCENARIO_BYTES = 2**20
MAX_GAINS_BYTES = 2**28  # after unpacking
MAX_WORKBOOK_BYTES = 2**26  # after unpacking
MAX_LINE_LENGTH = 2**17
MAX_GAIN_DB = 400  # either way from 0, so that no power overflows or vanishes
