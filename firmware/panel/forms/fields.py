"""Defines a form's fields, and converts between their texts and the service's values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from enum import Enum, auto
from typing import Any

import msgspec
from msgspec import Struct

from firmware.validation import Problem, read_value

Texts = Mapping[str, str]
YES_NO = {"false": "no", "true": "yes"}


class Kind(Enum):
    NUMBER = auto()
    INTEGER = auto()
    TEXT = auto()
    DATE = auto()
    FLAG = auto()
    SWITCH = auto()
    """A choice that only decides which other fields are shown."""


class Field(Struct, frozen=True):
    key: str
    """A key with a dot, such as `findings.ash_pct`, belongs to a nested table."""
    label: str
    unit: str = ""
    kind: Kind = Kind.NUMBER
    choices: Mapping[str, str] | None = None
    required: bool = False
    more: bool = False
    """If true, the field is hidden until the operator presses More (F3)."""
    when: Callable[[Texts], bool] = lambda texts: True


def choice(
    key: str, label: str, choices: Mapping[str, str], kind: Kind = Kind.TEXT, **rest: Any
) -> Field:
    return Field(key, label, kind=kind, choices=choices, **rest)


def text(key: str, label: str, **rest: Any) -> Field:
    return Field(key, label, kind=Kind.TEXT, **rest)


def named(values: Iterable[str], blank: str | None = None) -> dict[str, str]:
    """Choices that are their own labels. `blank` is the label of the empty choice."""
    return ({} if blank is None else {"": blank}) | {str(value): str(value) for value in values}


def read(fields: Iterable[Field], texts: Texts) -> tuple[dict[str, Any], list[Problem]]:
    values: dict[str, Any] = {}
    found: list[Problem] = []
    for field in fields:
        typed = texts.get(field.key, "").strip()
        if field.kind is Kind.SWITCH or not field.when(texts):
            continue
        if not typed:
            found += [(field.key, "is missing")] * field.required
            continue
        table, _, name = field.key.rpartition(".")
        try:
            (values.setdefault(table, {}) if table else values)[name] = _value(field, typed)
        except ValueError as error:
            found.append((field.key, str(error)))
    return values, found


def as_texts(value: object, prefix: str = "") -> dict[str, str]:
    """Convert a stored structure to the texts of its fields."""
    texts: dict[str, str] = {}
    for name, item in msgspec.to_builtins(value).items():
        if isinstance(item, dict):
            texts |= as_texts(item, f"{prefix}{name}.")
        elif isinstance(item, bool):
            texts[prefix + name] = str(item).lower()
        elif item is not None:
            texts[prefix + name] = str(item).removesuffix(".0" if isinstance(item, float) else "")
    return texts


def _value(field: Field, typed: str) -> object:
    if field.kind is Kind.NUMBER:
        # Only an energy can exceed 1000, so only there can a comma be a thousands separator.
        return read_value(float, typed if field.unit in ("J", "J/g") else typed.replace(",", "."))
    if field.kind is Kind.INTEGER:
        return read_value(int, typed)
    return typed == "true" if field.kind is Kind.FLAG else typed
