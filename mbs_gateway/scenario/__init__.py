"""Scenarios: reading, checking and saving everything that fixes a run."""

from mbs_gateway.scenario.document import parse_override
from mbs_gateway.scenario.load import read_scenario
from mbs_gateway.scenario.model import AccessPoint, Radio, RunSettings, Scenario
from mbs_gateway.scenario.save import SCENARIO_FILE, save_scenario

__all__ = [
    "SCENARIO_FILE",
    "AccessPoint",
    "Radio",
    "RunSettings",
    "Scenario",
    "parse_override",
    "read_scenario",
    "save_scenario",
]
