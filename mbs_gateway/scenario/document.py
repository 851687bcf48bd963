"""Scenario files and `--set` overrides as nested dictionaries of plain values."""

import datetime
import math
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mbs_gateway.files.text import read_lines
from noma_common.errors import InputError
from noma_common.limits import MAX_SCENARIO_BYTES
from noma_common.paths import user_path
from noma_common.text import shown

Document = dict[str, Any]

_MAX_DEPTH = 12
_LOOSE_NUMBERS = re.compile(r"[\d\s.,eE+\-−_\[\]]+")
# The keys that hold names, where 3.10 is not 3.1.
_TEXT_KEY = re.compile(r"name|events\.ap|gains\.(aps|channels|receiver|sheet|file|columns\..*)")
_SYNTAX_HINTS = {
    "[“”‘’]": "Use straight quotes.",
    r'"[^"]*\\': "Write a path with / or between single quotes.",
    "=.*[−–]": "Write the minus sign as -.",
    r"=\s*-?\d+,\d": "Write numbers like 2.5 or 2_000_000, and lists like [1, 2].",
    r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))": "Put a digit on both sides of the point, as in 0.5.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*[^\W\d]": 'Text goes between quotes, like "this".',
    r"=\s*-?[\d.]+\s*[^\W\d]": "Write the number alone: the key's name gives its unit.",
}


def read_document(path: Path) -> Document:
    # No-break spaces come with text pasted from a web page.
    lines = [line.replace("\xa0", " ") for line in read_lines(path, MAX_SCENARIO_BYTES)]
    try:
        document: Document = _plain(_loads("".join(lines)), "")
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_error(path, lines, str(error))) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} holds a value that is too long or too deeply nested.") from None
    return document


def _loads(text: str, key: str = "") -> Any:
    """Parse TOML. A name that would not survive as a number stays as it was typed."""

    def settle(value: Any, key: str) -> Any:
        if isinstance(value, dict):
            return {name: settle(item, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
        if isinstance(value, list):
            return [settle(item, key) for item in value]
        if isinstance(value, bytes):
            typed, number = value.decode(), float(value)
            return typed if _TEXT_KEY.fullmatch(key) and typed != str(number) else number
        return value

    document = tomllib.loads(text, parse_float=str.encode)  # TOML has no bytes of its own.
    return [settle(value, key) for value in document.values()] if key else settle(document, "")


def _syntax_error(path: Path, lines: list[str], problem: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", problem)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1].strip()[:200]
    hint = next((hint for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line)), "")
    cause = problem[: place.start() if place else None][:200]
    return f"{path}, line {number} is not valid TOML: {shown(line)}. {cause}. {hint}".rstrip()


def parse_override(text: str) -> tuple[str, Any]:
    """The key and value of `section.key=value`. The value is TOML, or else a string."""
    parts = re.fullmatch(r"""((?:"[^"]*"|'[^']*'|[^="'])+)=(.*)""", text, re.DOTALL)
    if parts is None or not parts[1].strip():
        raise InputError(f"{shown(text)} must look like section.key=value, as in network.aps=8.")
    key, written = parts[1].strip(), parts[2].strip()
    is_text = _TEXT_KEY.fullmatch(key)
    try:
        (value,) = _loads(f"value = {written if is_text else _strict_numbers(written)}", key)
    except (ValueError, RecursionError):
        return key, written
    is_bare = is_text and not re.search("[\"']", written)
    is_respelt = is_bare and str(value).replace(" ", "") != re.sub(r"\s|,(?=\s*\])", "", written)
    return key, written if is_respelt or isinstance(value, datetime.date | datetime.time) else value


def _strict_numbers(written: str) -> str:
    """`.001`, `5.` and `−3` as TOML spells them, alone or in a list."""
    if not _LOOSE_NUMBERS.fullmatch(written):
        return written
    written = re.sub(r"(?<![\d.])\.(?=\d)", "0.", written.replace("−", "-"))
    return re.sub(r"(?<=\d)\.(?![\d.])", ".0", written)


def nest(overrides: Mapping[str, Any]) -> Document:
    """`{"a.b": 1}` as `{"a": {"b": 1}}`. A part of a key that holds a dot goes between quotes."""
    document: Document = {}
    for key, value in overrides.items():
        parts = re.findall(r""""([^"]*)"|'([^']*)'|([^.]+)""", key)
        if not 0 < len(parts) <= _MAX_DEPTH:
            raise InputError(f"{shown(key)} is not a key like network.aps.")
        for part in reversed(parts):
            value = {"".join(part).strip(): value}
        document = merge(document, _plain(value, ""))
    return document


def merge(base: Document, changes: Document) -> Document:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = merge(base[key], value) if both_tables else value
    return merged


def _plain(value: Any, key: str, depth: int = 0) -> Any:
    """`value` in the types that both TOML and msgpack carry."""
    if depth > _MAX_DEPTH:
        raise InputError(f"{shown(key)} is nested too deeply.")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, Mapping):
        return {
            _plain(str(name), key): _plain(item, f"{key}.{name}".lstrip("."), depth + 1)
            for name, item in value.items()
        }
    if isinstance(value, list | tuple | range):
        return [_plain(item, key, depth + 1) for item in value]
    if problem := _flaw(value):
        raise InputError(f"{shown(key)} {problem}.")
    return value


def _flaw(value: Any) -> str | None:
    if isinstance(value, str):
        return (
            "holds a character that is not text" if re.search("[\0\ud800-\udfff]", value) else None
        )
    if isinstance(value, float):
        return None if math.isfinite(value) else f"must be a finite number, not {value}"
    if isinstance(value, int):
        return None if -(2**63) <= value < 2**63 else "is beyond the limit of 64-bit numbers"
    return f"must be a number, text, true or false, a list or a table, not {shown(value)}"


def absolute(name: str, folder: Path) -> Path:
    """The file that `name` means in a scenario kept in `folder`, which may come from Windows."""
    path = folder / user_path(name)
    if "\\" in name and not os.path.exists(path):  # noqa: PTH110 - Path's raises on a long name
        path = folder / user_path(name.replace("\\", "/"))
    return Path(os.path.realpath(path.parent)) / path.name
