"""The scenarios that ship with the package."""

from pathlib import Path

FOLDER = Path(__file__).parent

BUNDLED = {name: FOLDER / f"{name}.toml" for name in ("paper", "campus", "dense", "city", "street")}
TEMPLATE = FOLDER / "template.toml"
"""What `noma init` writes."""
