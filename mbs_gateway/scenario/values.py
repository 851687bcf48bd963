"""Check typed-in values against `Settings`, forgiving what has one meaning only.

msgspec describes the types. Its own conversion would refuse `2e6` for a count and `"Ideal"` for
a choice, and its messages are written for programmers.
"""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from msgspec import inspect as types

from mbs_gateway.scenario.settings import Settings
from noma_common.errors import InputError
from noma_common.text import listed, shown, suggestion

_Section = types.StructType | types.DataclassType
_SCHEMA = types.type_info(Settings)
_NUMBER = re.compile(r"[+-]?(\d[\d_]{0,30}\.?\d{0,30}|\.\d{1,30})(e[+-]?\d{1,3})?", re.I)
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def check_settings(document: dict[str, Any]) -> Settings:
    settings: Settings = _convert(document, _SCHEMA, "")
    return settings


def _convert(value: Any, kind: types.Type, key: str) -> Any:
    match kind:
        case types.StructType() | types.DataclassType():
            return _section(value, kind, key)
        case types.UnionType():
            return _convert(value, _alternative(value, kind), key)
        case types.VarTupleType(item_type=types.StructType() as entry):
            return _entries(value, entry, key)
        case types.VarTupleType():
            return _items(value, kind, key)
        case types.IntType() | types.FloatType():
            return _number(value, kind, key)
        case types.LiteralType():
            return _choice(value, [str(choice) for choice in kind.values], key)
        case types.BoolType():
            if str(value).lower() not in _TRUTH:
                raise _wrong(key, "true or false", value)
            return _TRUTH[str(value).lower()]
        case types.StrType():
            if type(value) not in (str, int, float) or not str(value).strip():
                raise _wrong(key, "a name", value)
            return str(value)
    return _table(value, key)


def _wrong(key: str, expected: str, value: Any) -> InputError:
    return InputError(f"{key} must be {expected}, not {shown(value)}.")


def _table(value: Any, key: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _wrong(key, f"a section, [{key}]", value)
    return value


def _section(value: Any, kind: _Section, key: str) -> Any:
    fields = {field.name: field.type for field in kind.fields}
    prefix = f"{key}." if key else ""
    for name in _table(value, key):
        if name not in fields:
            raise InputError(f"Unknown key {shown(prefix + name)}. {_hint(name, prefix, kind)}")
    return kind.cls(**{name: _convert(value[name], fields[name], prefix + name) for name in value})


def _entries(value: Any, kind: types.StructType, key: str) -> tuple[Any, ...]:
    """A list of tables, such as `[[events]]`. A single table stands for a list of one."""
    entries = value if isinstance(value, list) else [value]
    required = [field.name for field in kind.fields if field.required]
    converted = []
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict):
            raise _wrong(key, f"[[{key}]] tables, each with {listed(required)}", entry)
        is_known = entry.keys() <= {field.name for field in kind.fields}
        if is_known and (missing := [name for name in required if name not in entry]):
            raise InputError(f"[[{key}]] number {number} has no {listed(missing)}.")
        converted.append(_section(entry, kind, f"{key}[{number}]"))
    return tuple(converted)


def _hint(name: str, prefix: str, section: _Section) -> str:
    """Point to the section where `name` belongs, or else to a key that is spelled like it."""
    elsewhere = [key for key in _keys(_SCHEMA, "") if key.rpartition(".")[2] == name]
    if elsewhere:
        places = (key if "." in key else f"{key}, above the first section" for key in elsewhere)
        return f"Did you mean {' or '.join(places)}?"
    return suggestion(name, [field.name for field in section.fields])


def _keys(kind: types.Type, prefix: str) -> Iterator[str]:
    for field in kind.fields if isinstance(kind, _Section) else ():
        yield prefix + field.name
        yield from _keys(field.type, f"{prefix}{field.name}.")


def _alternative(value: Any, kind: types.UnionType) -> types.Type:
    """Unions here are "this or unset", and "one value or a list of them"."""
    options = [option for option in kind.types if not isinstance(option, types.NoneType)]
    several = isinstance(value, list) or (isinstance(value, str) and "," in value)
    return options[-1] if several else options[0]


def _items(value: Any, kind: types.VarTupleType, key: str) -> tuple[Any, ...]:
    if isinstance(value, str):  # `--set gains.aps=a,b`, or `[a,b]` once a shell ate the quotes
        bare = value[1:-1] if value.startswith("[") and value.endswith("]") else value
        value = [item.strip() for item in bare.split(",")]
    items = value if isinstance(value, list) else [value]
    if not items and key != "gains.missing":  # There it says that every value is real.
        raise InputError(f"{key} is an empty list.")
    if kind.max_length is not None and len(items) > kind.max_length:
        raise InputError(f"{key} has {len(items):,} values; the limit is {kind.max_length}.")
    return tuple(_convert(item, kind.item_type, key) for item in items)


def _number(value: Any, kind: types.IntType | types.FloatType, key: str) -> float:
    whole = isinstance(kind, types.IntType)
    text = str(value).strip().replace("−", "-") if type(value) in (int, float, str) else ""
    number = Decimal(text) if type(value) is int or _NUMBER.fullmatch(text) else None
    if number is None or (whole and number != number.to_integral_value()):
        raise _wrong(key, "a whole number" if whole else "a finite number", value)
    result = int(number) if whole else float(number)
    if kind.gt is not None and result <= kind.gt:
        raise _wrong(key, f"above {kind.gt:,}", value)
    if kind.ge is not None and result < kind.ge:
        raise _wrong(key, f"at least {kind.ge:,}", value)
    if kind.le is not None and result > kind.le:
        raise _wrong(key, f"within the limit of {kind.le:,}", value)
    if not math.isfinite(result):
        raise _wrong(key, "a finite number", value)
    return result


def _choice(value: Any, choices: list[str], key: str) -> str:
    word = re.sub("[- ]", "_", str(value).strip().lower())
    if word not in choices:
        raise InputError(f"{key} cannot be {shown(value)}. {suggestion(word, choices)}")
    return word
