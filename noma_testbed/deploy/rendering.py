"""Fills in the files under `templates/`. Users' text passes through `yaml` or `shell` there."""

import json
import re
import shlex
from pathlib import Path

import jinja2

_PLAIN = re.compile(r"(--[a-z]|[a-z])[\w./=:-]*(?<!:)", re.ASCII)
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")


def yaml_text(text: str) -> str:
    """`text` as a scalar that neither YAML nor Compose's interpolation reads as anything else."""
    if _PLAIN.fullmatch(text) and text.lower() not in _YAML_WORDS:
        return text
    quoted = json.dumps(text.replace("$", "$$"), ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in quoted)


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("noma_testbed.deploy"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_templates.filters["yaml"] = lambda words: f"[{', '.join(map(yaml_text, words))}]"
_templates.filters["shell"] = shlex.join


def render(name: str, **values: object) -> str:
    return _templates.get_template(f"{name}.jinja").render(values)


def write_text(path: Path, text: str) -> None:
    """The file may be written on Windows, and is read on Linux."""
    path.write_text(text, encoding="utf-8", newline="\n")
