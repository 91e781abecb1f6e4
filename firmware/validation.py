"""Converts what a user wrote to a typed value, or lists everything that is wrong with it."""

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
from msgspec import inspect

from firmware.errors import BadInput
from firmware.text import is_plain_line

T = TypeVar("T")
Problem = tuple[str, str]
"""A dotted key, and what is wrong with its value."""

_LARGEST_FILE_BYTES = 1 << 20
_TOML_RULES = (
    "Write a setting as key = value and a heading as [name]. Use a decimal point in numbers, "
    "put quotes around text, and close every quote and bracket."
)


def checked(kind: type[T], raw: object, source: str = "", label: Callable[[str], str] = str) -> T:
    """`source` names the file or request. `label` converts a key to the name that was typed."""
    require_none(problems(kind, raw), source, label)
    return msgspec.convert(raw, kind)


def as_option(key: str) -> str:
    return "--" + key.rpartition(".")[2].replace("_", "-")


def require_none(found: list[Problem], source: str = "", label: Callable[[str], str] = str) -> None:
    lines = [f"{label(key)}: {what}" if key else what for key, what in found]
    if len(lines) == 1:
        raise BadInput(f"{source}: {lines[0]}" if source else lines[0])
    if lines:
        heading = f"{source or 'The command'} has {len(lines)} problems:"
        raise BadInput("\n  ".join([heading, *lines]))


def problems(kind: Any, raw: object, key: str = "") -> list[Problem]:
    base = base_type(kind)
    is_table = isinstance(base, type) and issubclass(base, msgspec.Struct)
    found: list[Problem] = []
    if isinstance(raw, float) and not isfinite(raw):
        return [(key, f"must be a finite number, not {raw}")]
    if isinstance(raw, str) and not is_plain_line(raw):
        return [(key, "must be one line of text, with no control characters")]
    if isinstance(raw, Mapping) and is_table:
        found = list(_table_problems(base, raw, f"{key}." if key else ""))
    elif isinstance(raw, list | tuple) and get_origin(base) in (list, tuple):
        for index, item in enumerate(raw):
            found += problems(get_args(base)[0], item, f"{key}[{index + 1}]")
    if found:
        return found
    try:
        msgspec.convert(raw, kind)
    except (msgspec.ValidationError, OverflowError) as error:
        if isinstance(raw, Mapping) and is_table:  # The struct's own check wrote this message.
            return [(key, str(error))]
        if known := choices(base):
            return [(key, f"{_shown(raw)} is not known; {suggestion(raw, known)}")]
        actual = "the text " * (isinstance(raw, str) and base is not str) + _shown(raw)
        return [(key, f"must be {_expected(inspect.type_info(kind), raw)}, not {actual}")]
    return []


def read_value(kind: Any, text: str) -> Any:
    """Read typed text as `kind`, or raise ValueError. A choice may be in upper or lower case."""
    base = base_type(kind)
    value: object = text
    if base in (int, float):
        value = _read_number(kind, text.strip())
    elif known := choices(base):
        value = next((each for each in known if each.casefold() == text.casefold()), text)
    if found := problems(kind, value):
        raise ValueError(found[0][1])
    return msgspec.convert(value, kind)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines, found = text.split("\n"), re.search(r"at line (\d+)", str(error))
        where = f" at line {found[1]}, {_shown(lines[int(found[1]) - 1].strip())}" if found else ""
        is_repeated = str(error).startswith(("Cannot", "Duplicate"))
        remedy = "A key or heading is given twice. Remove one." if is_repeated else _TOML_RULES
        raise BadInput(f"{path} is not valid TOML{where}. {remedy}") from error


def read_text(path: Path, errors: str = "strict") -> str:
    """Read a small settings file. It may be UTF-8, or UTF-16 as some Windows editors save it."""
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
    """List every choice. A similar one is proposed only if `word` is probably a typing error."""
    text, advice = str(word).casefold(), f"use one of {', '.join(known)}"
    close = get_close_matches(text, [each for each in known if each[0] == text[:1]], 1, 0.8)
    return f"did you mean {close[0]}? If not, {advice}" if close else advice


def choices(kind: Any) -> list[str]:
    """The values of an enum or a Literal. Other types have none."""
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [str(each.value) for each in kind]
    return [str(each) for each in get_args(kind)] if get_origin(kind) is Literal else []


def base_type(kind: Any) -> Any:
    """The type without its limits, and without "or None"."""
    if get_origin(kind) is Annotated:
        return base_type(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        others = [each for each in get_args(kind) if each is not NoneType]
        return base_type(others[0]) if len(others) == 1 else kind
    return kind


def _read_number(kind: Any, text: str) -> Any:
    """A comma is a decimal mark, unless it could also be a thousands separator.

    A mass of 1,043 g is 1.043 g, because no mass is above 1000 g. 26,454 J/g is refused.
    """
    is_whole, decimal = base_type(kind) is int, text.replace(",", ".")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text) and (is_whole or "," in text):
        thousands = int(decimal.replace(".", ""))
        if is_whole or not (problems(kind, 1001) and problems(kind, thousands)):
            other = "" if problems(kind, float(decimal)) else f" or {decimal}"
            raise ValueError(f"{text} may have a thousands separator; write {thousands}{other}")
    try:
        return int(re.sub(r"\.0*$", "", decimal)) if is_whole else float(decimal)
    except ValueError:
        example = "a whole number, such as 12" if is_whole else "a number, such as 1.25 or 1,25"
        raise ValueError(f"must be {example}, not {_shown(text)}") from None


def _table_problems(kind: type, raw: Mapping[Any, Any], prefix: str) -> Iterator[Problem]:
    fields = _fields(kind)
    for name, value in raw.items():
        if name in fields:
            yield from problems(fields[name].type, value, prefix + name)
        else:
            advice = (
                suggestion(name, list(fields))
                if fields
                else "remove it, because no keys are allowed here"
            )
            yield f"{prefix}{name}"[:80], f"unknown key; {advice}"
    for name, field in fields.items():
        if field.required and name not in raw:
            yield prefix + name, "is missing; add it"


@cache
def _fields(kind: Any) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.encode_name: field for field in msgspec.structs.fields(kind)}


def _expected(info: inspect.Type, raw: object) -> str:
    """Describe the values that a type allows."""
    match info:
        case inspect.UnionType(types):
            allowed = (each for each in types if not isinstance(each, inspect.NoneType))
            return " or ".join(_expected(each, raw) for each in allowed)
        case inspect.IntType() | inspect.FloatType():
            number = "a whole number" if isinstance(info, inspect.IntType) else "a number"
            # A limit that only protects the database is not mentioned unless it was exceeded.
            le = info.le if info.le != 2**53 or (isinstance(raw, int) and raw > 2**53) else None
            if info.ge is not None and le is not None:
                return f"{number} from {info.ge} to {le}"
            limits = {"at least": info.ge, "above": info.gt, "at most": le, "below": info.lt}
            words = [f"{word} {limit}" for word, limit in limits.items() if limit is not None]
            return f"{number} that is {' and '.join(words)}" if words else number
        case inspect.StrType(pattern=str(pattern)):  # Only patterns such as [78][NEO] are used.
            return ", then ".join(" or ".join(each) for each in re.findall(r"\[(\w+)]", pattern))
        case inspect.StrType(shortest, longest):
            text = "non-empty text" if shortest else "text"
            return f"{text} of at most {longest} characters" if longest else text
        case inspect.TupleType(items):
            return f"a list of {len(items)} items"
        case inspect.CollectionType(max_length=longest):
            return f"a list of at most {longest} items" if longest else "a list"
    words_for = {inspect.BoolType: "true or false", inspect.DateType: "a date such as 2026-12-31"}
    return words_for.get(type(info), "a table")


def _shown(raw: object) -> str:
    if isinstance(raw, Mapping | list | tuple):
        return "a table" if isinstance(raw, Mapping) else f"a list of {len(raw)}"
    if isinstance(raw, str):
        return repr(raw[:40] + "…" * (len(raw) > 40))
    return "null" if raw is None else str(raw).lower()[:40]
