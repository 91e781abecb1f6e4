"""Turning what a user wrote into a typed value, or into a list of everything wrong with it."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from difflib import get_close_matches
from enum import Enum
from functools import cache
from math import isfinite
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import msgspec

from firmware.errors import BadInput
from firmware.text import is_plain_line

T = TypeVar("T")
Problem = tuple[str, str]
"""A dotted key, and what is wrong with its value."""

_LARGEST_FILE_BYTES = 1 << 20
_WORDS = {
    "float": "a number",
    "int": "a whole number",
    "str": "text",
    "bool": "true or false",
    "object": "a table",
    "array": "a list",
    "null": "nothing",
    "date": "a date such as 2026-12-31",
}


def checked(
    kind: type[T], raw: object, source: str, label: Callable[[str], str] = lambda key: key
) -> T:
    """`source` names the file or form; `label` turns a key into the name that the user typed."""
    require_none(problems(kind, raw), source, label)
    return msgspec.convert(raw, kind)


def as_option(key: str) -> str:
    """A label for command-line options."""
    return "--" + key.rpartition(".")[2].replace("_", "-")


def require_none(
    found: list[Problem], source: str, label: Callable[[str], str] = lambda key: key
) -> None:
    lines = [f"{label(key)}: {what}" if key else what for key, what in found]
    if len(lines) == 1:
        raise BadInput(f"{source}: {lines[0]}")
    if lines:
        raise BadInput("\n  ".join([f"{source} has {len(lines)} problems:", *lines]))


def problems(kind: Any, raw: object, key: str = "") -> list[Problem]:
    inner = _bare(kind)
    found: list[Problem] = []
    if isinstance(raw, float) and not isfinite(raw):
        return [(key, f"must be a finite number, not {raw}")]
    if isinstance(raw, str) and not is_plain_line(raw):
        return [(key, "must be one line of text, with no control characters")]
    if isinstance(raw, Mapping) and isinstance(inner, type) and issubclass(inner, msgspec.Struct):
        found = list(_table_problems(inner, raw, f"{key}." if key else ""))
    elif isinstance(raw, list | tuple) and get_origin(inner) in (list, tuple):
        for index, item in enumerate(raw):
            found += problems(get_args(inner)[0], item, f"{key}[{index + 1}]")
    if found:
        return found
    try:
        msgspec.convert(raw, kind)
    except (msgspec.ValidationError, OverflowError) as error:
        return [(key, _explained(inner, raw, str(error)))]
    return []


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is not valid TOML: {error}. Mend that line.") from error


def read_text(path: Path, errors: str = "strict") -> str:
    """A small file of settings, as editors on any system save it."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE_BYTES + 1)
        if len(content) > _LARGEST_FILE_BYTES:
            raise BadInput(f"{path} is over 1 MB, too large for settings. Check the file's name.")
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return content.decode("utf-16" if wide else "utf-8-sig", errors)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. Check the file's name.") from error
    except UnicodeDecodeError as error:
        raise BadInput(f"{path} is not UTF-8 text. Save it again as UTF-8.") from error


def suggestion(word: object, known: list[str]) -> str:
    close = get_close_matches(str(word), known, n=1)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}"


def _table_problems(kind: type, raw: Mapping[Any, Any], prefix: str) -> Iterator[Problem]:
    fields = _fields(kind)
    for name, value in raw.items():
        if name in fields:
            yield from problems(fields[name].type, value, prefix + name)
        else:
            advice = suggestion(name, list(fields)) if fields else "none is taken here"
            yield f"{prefix}{name}"[:80], f"unknown key; {advice}"
    for name, field in fields.items():
        if field.required and name not in raw:
            yield prefix + name, "is missing; add it"


@cache
def _fields(kind: Any) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def _bare(kind: Any) -> Any:
    """The type without its limits, and without "or None"."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        others = [each for each in get_args(kind) if each is not NoneType]
        return _bare(others[0]) if len(others) == 1 else kind
    return kind


def _explained(kind: Any, raw: object, message: str) -> str:
    shown = repr(raw)[:40]
    if isinstance(kind, type) and issubclass(kind, Enum):
        return f"{shown} is not known; {suggestion(raw, [str(each.value) for each in kind])}"
    if get_origin(kind) is Literal:
        return f"{shown} is not known; use one of {', '.join(map(str, get_args(kind)))}"
    if "RFC3339" in message:
        return f"must be {_WORDS['date']}, not {shown}"
    if not message.startswith("Expected"):
        return message
    message = re.sub(r", got .*| - at .*", "", message.removeprefix("Expected "))
    message = re.sub(r"`(\w+)[^`]*`", lambda found: _WORDS.get(found[1], found[1]), message)
    return f"must be {message.replace('>=', '≥').replace('<=', '≤')}, not {shown}"
