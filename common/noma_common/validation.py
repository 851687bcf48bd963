"""What msgspec finds wrong with a value, in the words of the user who wrote it."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from noma_common.errors import InputError
from noma_common.text import shown, suggestion

_T = TypeVar("_T")

_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "decimal": "a number",
    "str": "text",
    "bytes": "binary data",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "null": "empty",
}
_BOUNDS = {">=": "at least", "<=": "at most", ">": "above", "<": "below"}
_PLACE = re.compile(r" - at (?:`key` in )?`\$\.?(.*)`$", re.DOTALL)


def plain_words(error: Exception, whole: str = "its content") -> str:
    """The cause of an error from msgspec, with no full stop. Any other gives its own message.

    `whole` is what to call the value as a whole, where no key is at fault.
    """
    if isinstance(error, UnicodeError):
        return f"{whole} is not UTF-8 text"
    if isinstance(error, RecursionError):
        return f"{whole} is nested too deeply"
    if isinstance(error, msgspec.ValidationError):
        problem, key = _split(error)
        return _sentence(problem, key[:100] or whole)
    if isinstance(error, msgspec.DecodeError):
        place = re.search(r"\(byte (\d+)\)", str(error))
        return f"{whole} cannot be read from byte {place[1]}" if place else f"{whole} ends too soon"
    return str(error)


def convert_table(values: Mapping[str, Any], kind: type[_T], section: str) -> _T:
    """The struct `kind` from a scenario's `[section]`, or an `InputError` that shows the value."""
    try:
        return msgspec.convert(values, kind, strict=False)
    except msgspec.ValidationError as error:
        problem, key = _split(error)
    cause = _sentence(problem, f"{section}.{key[:100]}" if key else f"[{section}]")
    if choices := _choices(kind, key):
        cause = f"{section}.{key} cannot be {shown(values[key])}"
        raise InputError(f"{cause}. {suggestion(str(values[key]), choices)}")
    if key in values and problem.startswith("Expected `"):
        cause = f"{cause.partition(', not ')[0]}, not {shown(values[key])}"
    raise InputError(f"{cause}.")


def _split(error: msgspec.ValidationError) -> tuple[str, str]:
    """The problem, and the key that has it."""
    place = _PLACE.search(text := str(error))
    return (text[: place.start()], place[1]) if place else (text, "")


def _sentence(problem: str, subject: str) -> str:
    if expected := re.fullmatch(r"Expected `([^`]*)`(.*?)(?:, got `?([^`]*)`?)?", problem):
        kinds, condition, found = expected.groups()
        instead = f", not {_kind(found)}" if found else ""
        return f"{subject} must be {_expectation(kinds, condition.strip())}{instead}"
    if field := re.fullmatch("Object missing required field `(.*)`", problem):
        return f"{subject} lacks the key {shown(field[1])}"
    if field := re.fullmatch("Object contains unknown field `(.*)`", problem, re.DOTALL):
        return f"{subject} has the unknown key {shown(field[1])}"
    if value := re.fullmatch("Invalid (?:enum )?value (.*)", problem, re.DOTALL):
        return f"{subject} cannot be {value[1][:70]}"
    if problem.endswith("out of range"):
        return f"{subject} is out of range"
    return f"{subject} is not valid: {problem[:200]}"  # From a struct's own `__post_init__`.


def _expectation(kinds: str, condition: str) -> str:
    kind = " or ".join(_kind(name) for name in kinds.split(" | ") if name != "null") or "empty"
    if bound := re.fullmatch(r"(of length )?([<>]=?) (\S+)", condition):
        limit = f"{_BOUNDS[bound[2]]} {float(bound[3]):,.15g}"
        return f"{kind} with a length of {limit}" if bound[1] else limit
    return f"{kind} {condition.replace('regex', 'the pattern')}".rstrip()


def _kind(name: str) -> str:
    return _KINDS.get(name, name)


def _choices(kind: type, key: str) -> list[str]:
    """The values that the field `key` may take, if they are listed."""
    from msgspec import inspect as types

    fields = getattr(types.type_info(kind), "fields", ())
    found = [field.type for field in fields if field.encode_name == key]
    options = found[0].types if found and isinstance(found[0], types.UnionType) else found
    listed = [option for option in options if isinstance(option, types.LiteralType)]
    return [str(value) for option in listed for value in option.values]
