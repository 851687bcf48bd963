"""`--vary KEY=A,B,C`, and how its values are written in tables."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from mbs_gateway.scenario import parse_override
from mbs_gateway.scenario.document import nest
from noma_common.errors import InputError
from noma_common.text import shown
from noma_testbed.scenarios.policy_classes import portable_name

Vary: TypeAlias = dict[str, list[Any]]

_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)
_OWN_OPTIONS = {
    "seed": ("--seeds", "seeds"),
    "policy": ("--policy", "policies"),
    "policy.name": ("--policy", "policies"),
}


def parse_vary(options: Sequence[str]) -> Vary:
    """The values of each key. Each is read as by `--set`: TOML, or else a string."""
    varied: Vary = {}
    for option in options:
        key, equals, written = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise InputError(f"--vary {shown(option)} must look like network.aps=4,8,16.")
        if key in varied:
            raise InputError(f"--vary names {shown(key)} twice. List all its values in one.")
        varied[key] = [_value(key, piece.strip()) for piece in _split(written)]
    return checked_vary(varied, "--vary")


def checked_vary(vary: Mapping[str, Iterable[Any]], option: str) -> Vary:
    """Each key's values as a list of plain values. `option` is how the user gave them."""
    checked = {}
    for key, values in vary.items():
        if key in _OWN_OPTIONS:
            instead = _OWN_OPTIONS[key][option == "vary"]
            raise InputError(f"{key} cannot be varied with {option}. Use {instead}.")
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        checked[key] = plain(list(values)) if is_list else []
        if not checked[key]:
            raise InputError(f"{option} needs a list of values for {key}, not {shown(values)}.")
        if len(set(map(value_text, checked[key]))) < len(checked[key]):
            raise InputError(f"{option} lists a value of {shown(key)} twice.")
    return checked


def plain(value: Any) -> Any:
    """With arrays, tuples and paths as JSON has them, and classes as `FILE.py:Class`."""
    if isinstance(value, type):
        return portable_name(value)
    if isinstance(value, Mapping):
        value = {
            key: plain(each) if isinstance(each, type) else each for key, each in value.items()
        }
    elif isinstance(value, list):
        value = [plain(each) if isinstance(each, type) else each for each in value]
    return nest({"value": value})["value"]


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def variant_text(variant: Mapping[str, Any]) -> str:
    """A *variant* has one value for each varied key. This text also identifies it."""
    return ", ".join(f"{key}={value_text(variant[key])}" for key in sorted(variant))


def _split(written: str) -> Iterator[str]:
    """At each comma that is outside quotes and brackets."""
    piece, depth = "", 0
    for token in _TOKEN.findall(written):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            yield piece
            piece = ""
        else:
            piece += token
    yield piece


def _value(key: str, written: str) -> Any:
    if not written:
        raise InputError(f"--vary {key} has an empty value. Write no space after a comma.")
    if re.fullmatch(r"0\d\d", written):
        raise InputError(f"--vary {key}: commas separate values. Write 10000, 10_000 or 1e4.")
    _, value = parse_override(f"{key}={written}")
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if is_whole else value
