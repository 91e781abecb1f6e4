"""Parses one cell of a table: a number with an optional unit, a clock time or a date."""

from __future__ import annotations

import math
import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

DAY_S = 86400.0

Date = tuple[int, int, int]


class Kind(IntEnum):
    EMPTY = 0
    TEXT = 1
    DATE = 2
    NUMBER = 3
    CELSIUS = 4
    KELVIN = 5
    FAHRENHEIT = 6
    SECONDS = 7
    MINUTES = 8
    SHORT_CLOCK = 9  # mm:ss or hh:mm; the value counts the smaller unit
    CLOCK = 10
    DATE_TIME = 11


class Cell(NamedTuple):
    kind: Kind
    value: float = math.nan
    date: Date | None = None  # its fields in the order written


_EMPTY = Cell(Kind.EMPTY)
_TEXT = Cell(Kind.TEXT)

_UNITS = {
    **dict.fromkeys(("", "°", "deg"), Kind.NUMBER),
    **dict.fromkeys(("c", "°c", "oc", "degc", "°с", "\ufffdc", "?c"), Kind.CELSIUS),
    **dict.fromkeys(("k", "°k"), Kind.KELVIN),
    **dict.fromkeys(("f", "°f", "of", "degf", "\ufffdf", "?f"), Kind.FAHRENHEIT),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "秒", '"'), Kind.SECONDS),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "мин", "分", "'"), Kind.MINUTES),
}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LOOKALIKES = str.maketrans("−–’′″", "--''\"", "\ufeff\u200b\u200e\u200f\x1a\x00")

_MISSING = re.compile(r"n/?a|nan|null|none|err(or)?|\W+|#.*", re.IGNORECASE)
_FIRING_MARK = re.compile(r"[ (\[<←-]*(?:fir(?:e|ing)|ignit|zünd|点火)\D*$")
_NUMBER = re.compile(r"([-+]?) ?([\d.,](?:[\d.,]|[ '](?=\d))*)(e[-+]?\d+)?(\D*)")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_SPACED = re.compile(r"(?:\d+|\d{1,3}(?:[ ']\d{3})+)(?:[.,](?:\d{3} )*\d+)?")
_MINUTES_SECONDS = re.compile(r"(\d+) ?(?:min|m|'|分) ?(\d\d?(?:\.\d+)?) ?(?:s|sec|\"|''|秒)?")
_CLOCK = re.compile(
    r"(?<![\d:])(-?)(\d{1,4}):([0-5]?\d)(?::([0-5]?\d))?(?:[.,:](\d+))?"
    r" ?(?:([ap])\.? ?m\.?)? ?(?:z|utc|gmt|[a-z]{1,3}t|([-+])(\d\d):?(\d\d)?)?(?: \d{4})?$"
)
_DATE = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})[日.]?|(\d{4})(\d\d)(\d\d)")


def parse_cell(text: str, decimal: str | None = None) -> Cell:
    """Read a cell. A single point or comma is a decimal mark unless `decimal` names the other."""
    if not text:
        return _EMPTY
    if decimal != "," and "_" not in text:
        try:
            value = float(text)
        except ValueError:
            pass
        else:
            return Cell(Kind.NUMBER, value) if abs(value) < 1e20 else _TEXT
    if len(text) > 48 or text.isalpha():
        return _TEXT
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    text = text.strip().lstrip("'=").strip('"').strip().lower()
    if not text:
        return _EMPTY
    text = _FIRING_MARK.sub("", text) or text
    if ":" in text:
        return _clock(text)
    if number := _number(text, decimal):
        return number
    if match := _MINUTES_SECONDS.fullmatch(text):
        return Cell(Kind.SECONDS, 60 * int(match[1]) + float(match[2]))
    return Cell(Kind.DATE) if _date(text) else _TEXT


def is_unit(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).lower() in _UNITS


def is_missing_mark(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def _number(text: str, decimal: str | None) -> Cell | None:
    match = _NUMBER.fullmatch(text)
    if not match:
        return None
    sign, digits, exponent, unit = match.groups("")
    kind = _UNITS.get(unit.replace(" ", "").rstrip(".*"))
    if kind is None:
        return None
    if " " in digits or "'" in digits:
        if not _SPACED.fullmatch(digits):
            return None
        digits = digits.replace(" ", "").replace("'", "")
    if grouped := _GROUPED.fullmatch(digits):
        several_marks = digits.count(".") + digits.count(",") > 1
        if several_marks or decimal not in (None, grouped[1]):
            digits = digits.replace(grouped[1], "")
    try:
        value = float(sign + digits.replace(",", ".") + exponent)
    except ValueError:
        return None
    return Cell(kind, value) if abs(value) < 1e20 else None


def _clock(text: str) -> Cell:
    match = _CLOCK.search(text)
    if not match:
        return _TEXT
    sign, first, second, third, fraction, half, zone_sign, zone_h, zone_min = match.groups("")
    before = text[: match.start()].rstrip(" ,t_")
    part = float("0." + fraction) if fraction else 0.0
    direction = -1 if sign and not before else 1
    if not (third or half or before):
        return Cell(Kind.SHORT_CLOCK, direction * (60 * int(first) + int(second) + part))
    hour = int(first) % 12 + 12 * (half == "p") if half else int(first)
    seconds = 3600 * hour + 60 * int(second) + int(third or 0) + part
    if zone_sign:
        seconds -= int(zone_sign + "1") * (3600 * int(zone_h) + 60 * int(zone_min or 0))
    if not before:
        return Cell(Kind.CLOCK, direction * seconds)
    if date := _date(before):
        return Cell(Kind.DATE_TIME, seconds, date)
    # The date is in an unknown format. The time of day is enough for one run.
    is_date = len(re.findall(r"\d+", before)) >= 2 or any(month in before for month in _MONTHS)
    return Cell(Kind.CLOCK, seconds) if is_date else _TEXT


def _date(text: str) -> Date | None:
    match = _DATE.fullmatch(text)
    if not match:
        return None
    first, second, third = (int(field) for field in match.groups() if field)
    return first, second, third
