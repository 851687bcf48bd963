"""A scenario at any seed, from one reading of its files. A trace takes long to parse."""

import os
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomli_w

from mbs_gateway.scenario import SCENARIO_FILE, Scenario
from mbs_gateway.scenario.document import Document, merge, nest, read_document
from mbs_gateway.scenario.model import GAIN_DECIMALS
from noma_common.seeds import derive_seed
from noma_testbed.scenarios.loading import bundled_name, load_scenario, scenario_file


@dataclass(frozen=True)
class GainsRecipe:
    """Draws drops from the path-loss model, on any machine, whatever becomes of the file."""

    source: str | bytes
    """A bundled scenario's name, or a scenario file's content."""
    overrides: dict[str, Any]
    shift_db: float = 0.0
    """Added to each drop's reference gain."""

    def draw(self, seed: int, is_joint: bool) -> Scenario:
        overrides = self.overrides | {"run.joint": is_joint}
        if isinstance(self.source, str):
            return load_scenario(self.source, seed=seed, overrides=overrides)
        with tempfile.TemporaryDirectory(prefix="noma-") as folder:
            Path(folder, SCENARIO_FILE).write_bytes(self.source)
            return load_scenario(folder, seed=seed, overrides=overrides)


def gains_recipe(
    source: str | os.PathLike[str], overrides: Mapping[str, Any]
) -> GainsRecipe | None:
    """For a scenario that loads. None if its gains come from a file, and so never change."""
    changes = nest({key: value for key, value in overrides.items() if not isinstance(value, type)})
    if "file" in written_gains(source, changes):
        return None
    written = read_document(scenario_file(source))
    # The curves are in the scenario, and their file stays here.
    for document in (written, changes):
        document.get("radio", {}).pop("bler_file", None)
    return GainsRecipe(bundled_name(source) or tomli_w.dumps(written).encode(), changes)


def written_gains(source: str | os.PathLike[str], overrides: Mapping[str, Any]) -> Document:
    """The section `[gains]` as the user wrote it."""
    return dict(merge(read_document(scenario_file(source)), nest(overrides)).get("gains", {}))


def at_seed(scenario: Scenario, recipe: GainsRecipe | None, seed: int) -> Scenario:
    """What `load_scenario` gives for `seed`. Without a recipe, the gains stay as they are."""
    aps = tuple(replace(ap, noise_seed=derive_seed(seed, "noise", ap.name)) for ap in scenario.aps)
    if recipe is None:
        return replace(scenario, seed=seed, aps=aps)
    drop = recipe.draw(seed, scenario.run.joint)
    reference_db = round(drop.reference_db + recipe.shift_db, GAIN_DECIMALS)
    return replace(scenario, seed=seed, aps=aps, gain_db=drop.gain_db, reference_db=reference_db)
