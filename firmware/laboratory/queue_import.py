"""A list of weighed samples, from a CSV file or a spreadsheet as people keep them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import BTU_PER_LB_J_PER_G, INTERNATIONAL_CAL_J
from firmware.errors import BadInput
from firmware.records.sample import MOST_QUEUED, Origin, Sample
from firmware.traces.tracefile.cells import Kind, parse_cell
from firmware.traces.tracefile.model import quoted
from firmware.traces.tracefile.text import encoding_of
from firmware.traces.tracefile.workbook import is_workbook, workbook_rows
from firmware.validation import problems, require_none

Line = tuple[int, list[str]]

_MOST_BYTES, _MOST_TITLE_LINES = 5_000_000, 30
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\xa1-\xaf\xb3\xb9]")
_GROUPS = {
    **dict.fromkeys(Origin.__struct_fields__, "origin"),
    **dict.fromkeys(set(Findings.__struct_fields__) - {"complete_combustion"}, "findings"),
}
_FIELDS = [*(name for name in Sample.__struct_fields__ if name not in _GROUPS.values()), *_GROUPS]
_CHOICES = ("kind", "fuel", "standard", "fuse_wire")
# A field's name ends in its unit. Each maps the units that a heading may name to their size.
_UNITS: dict[str, Mapping[str, float]] = {
    "_j_per_g": {
        **dict.fromkeys(("jg", "kjkg"), 1),
        **dict.fromkeys(("mjkg", "kjg"), 1000),
        "btulb": BTU_PER_LB_J_PER_G,
        **dict.fromkeys(("calg", "kcalkg"), INTERNATIONAL_CAL_J),
    },
    "_j_per_kj": {"jkj": 1},
    "_g": {"g": 1, "gram": 1, "grams": 1, "mg": 0.001},
    "_pct": {"pct": 1, "percent": 1, "wt": 1},
    **{f"_{unit}": {unit: 1} for unit in ("j", "ml", "mm", "mg")},
}
# Alone, each could be either of two figures, or a mere label.
_NEED_A_UNIT = ("aid", "nitric", "fuse", "crucible")
_ALSO_CALLED = {
    "sample_id": "sample id name samplename sampleno samplenumber samplecode label barcode probe",
    "mass_g": "weight wt samplemass sampleweight netmass netweight masse einwaage",
    "expected_j_per_g": "expectedvalue expectedcv expectedheat guess estimate",
    "fuel": "fueltype fuelkind material",
    "note": "notes comment comments remark remarks",
    "operator": "analyst",
    "sulfur_pct": "s sulphur totalsulfur totalsulphur",
    "volatile_pct": "volatiles volatilematter",
    "aid_g": "aidmass spike spikemass combustionaid",
    "crucible_g": "cruciblemass crucibleweight",
}


class _Column(NamedTuple):
    """With no `field`, its text goes into the sample's note. With no `scale`, it is no number."""

    heading: str
    field: str | None
    scale: float | None


def read_queue(
    path: Path, defaults: Mapping[str, object] | None = None, encoding: str | None = None
) -> list[Sample]:
    """All of the samples, or `BadInput` that names every bad line. `defaults` fill empty cells."""
    try:
        separator, lines = _table(path, encoding)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. Check the file's name.") from error
    (_, headings), *rows = lines
    columns = [_column(heading) for heading in headings]
    require_none(list(_heading_problems(columns)), path.name)
    rows = [row for row in rows if row[1] != headings and _plain(row[1][0]) not in ("total", "sum")]
    if not 0 < len(rows) <= MOST_QUEUED:
        raise BadInput(f"{path.name} lists {len(rows)} samples. Give 1 to {MOST_QUEUED}.")
    names = {column.field: column.heading for column in columns}
    found, samples = [], []
    for number, cells in rows:
        raw = _nested({**(defaults or {}), **_values(columns, cells)})
        wrong = _split_problems(columns, cells, separator) or problems(Sample, raw)
        for key, what in wrong:
            name = key.rpartition(".")[2]
            found.append((f"line {number}" + (f", {names.get(name, name)}" if key else ""), what))
        if not wrong:
            samples.append(msgspec.convert(raw, Sample))
    require_none(found, path.name)
    return samples


def _table(path: Path, encoding: str | None) -> tuple[str, list[Line]]:
    """The separator, and the lines from the headings on. The headings are those with a mass."""
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise BadInput(f"{path} is no file of under 5 MB. Name the list of samples.")
    if is_workbook(path):
        rows = workbook_rows(path, None, 10 * _MOST_BYTES, least_rows=1)
        readings = {"": _tidy((row.line, row.cells) for row in rows)}
    else:
        text = _decoded(path, encoding)
        readings = {mark: _tidy(_records(text, mark)) for mark in "\t;|,"}
    tables = [
        (sum(_column(cell).field is not None for cell in cells), mark, lines[index:])
        for mark, lines in readings.items()
        for index, (_, cells) in enumerate(lines[:_MOST_TITLE_LINES])
        if any(_column(cell).field == "mass_g" for cell in cells)
    ]
    if not tables:
        raise BadInput(
            f"{path.name} has no column headed mass (in g or mg). "
            "Start it with a line such as: sample, mass_g, fuel"
        )
    return max(tables, key=lambda table: table[0])[1:]


def _decoded(path: Path, chosen: str | None) -> str:
    content = path.read_bytes()
    encoding = chosen or encoding_of(content)
    if chosen is None and not encoding.startswith("utf"):
        # A name must not be guessed at. Only lone accented letters pass for Western text.
        if _NOT_WESTERN.search(content):
            raise BadInput(
                f"{path.name} is not UTF-8, and its code page cannot be told. "
                "Save it as CSV UTF-8, or name its --encoding, such as cp1251 or gbk."
            )
        encoding = "cp1252"
    try:
        return content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except (LookupError, UnicodeError) as error:
        raise BadInput(
            f"Cannot read {path.name} as {quoted(encoding)}. Save it as UTF-8, or name its "
            "--encoding."
        ) from error


def _records(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if any(separator in part for cell in cells for part in cell.split("\n")[1:2]):
                cells = [*cells, '"']  # an open quote has swallowed the lines after it
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"Line {number} is no line of a table ({error}). Mend it.") from error


def _tidy(lines: Iterator[Line]) -> list[Line]:
    tidied = []
    for number, cells in lines:
        cells = [" ".join(cell.replace("\u200b", "").split()) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (len(cells) == 1 and cells[0].startswith("#")):
            tidied.append((number, cells))
    return tidied


def _column(heading: str) -> _Column:
    return _Column(heading, *_KNOWN.get(_plain(heading), (None, None)))


def _plain(heading: str) -> str:
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold())
    return "".join(word for word in words if word not in ("per", "in"))


def _spellings() -> Iterator[tuple[str, tuple[str, float | None]]]:
    for field in _FIELDS:
        suffix = next((suffix for suffix in _UNITS if field.endswith(suffix)), "")
        for name in (_plain(field.removesuffix(suffix)), *_ALSO_CALLED.get(field, "").split()):
            if name not in _NEED_A_UNIT:
                yield name, (field, 1 if suffix else None)
            for unit, scale in _UNITS.get(suffix, {}).items():
                yield name + unit, (field, scale)


_KNOWN = dict(_spellings())


def _heading_problems(columns: list[_Column]) -> Iterator[tuple[str, str]]:
    seen = set()
    for heading, field, _ in columns:
        plain = _plain(heading)
        # A figure that was meant for the sum must not slip into the note.
        near = [name for name in _KNOWN if plain in _NEED_A_UNIT and name.startswith(plain)]
        if field is None and (close := near or get_close_matches(plain, _KNOWN, 1, 0.8)):
            advice = f"did you mean {_KNOWN[close[0]][0]}? If not, give it another heading"
            yield f"column {quoted(heading)}", f"unknown; {advice}"
        if field is not None and field in seen:
            yield f"column {quoted(heading)}", f"a second column for {field}; rename one"
        seen.add(field)


def _split_problems(
    columns: list[_Column], cells: list[str], separator: str
) -> list[tuple[str, str]]:
    advice = "put quotes, in pairs, around text that holds the separator or a decimal comma"
    if len(cells) > len(columns):
        return [("", f"more cells than headings; {advice}")]
    for column, after, cell, next_cell in zip(columns, columns[1:], cells, cells[1:], strict=False):
        is_mass = separator == "," and column.field == "mass_g" and column.scale == 1
        if is_mass and after.scale is None and re.fullmatch(r"\d,\d{3,}", f"{cell},{next_cell}"):
            return [("", f"{cell},{next_cell} may be one mass or two cells; {advice}")]
    return []


def _values(columns: list[_Column], cells: list[str]) -> dict[str, object]:
    values: dict[str, object] = {}
    notes = []
    for (heading, field, scale), cell in zip(columns, cells, strict=False):
        if not cell:
            continue
        if field is None or field == "note":
            notes.append(f"{heading}: {cell}" if heading and field is None else cell)
        elif scale is not None:
            values[field] = _number(cell, field, scale)
        else:
            values[field] = cell.casefold() if field in _CHOICES else cell
    return values | ({"note": "; ".join(notes)} if notes else {})


def _number(cell: str, field: str, scale: float) -> object:
    """The text itself where it is no number, so that the message can show it."""
    text = cell.removesuffix("%") if field.endswith("_pct") else cell
    if field.endswith("_g") and not field.endswith("_per_g") and scale == 1:
        text = text.removesuffix("g")
    if field.endswith("_j_per_g") and scale < 1000:  # 26,454 J/g: no fuel gives 26.454
        text = re.sub(r"^(\d\d?)[.,](\d{3})$", r"\1\2", text)
    parsed = parse_cell(text.strip())
    return round(parsed.value * scale, 10) if parsed.kind is Kind.NUMBER else cell


def _nested(values: Mapping[str, object]) -> dict[str, Any]:
    raw: dict[str, Any] = {}
    for name, value in values.items():
        (raw.setdefault(_GROUPS[name], {}) if name in _GROUPS else raw)[name] = value
    return raw
