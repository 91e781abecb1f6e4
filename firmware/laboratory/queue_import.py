"""Reads a list of weighed samples for the queue, from a CSV file or a spreadsheet."""

from __future__ import annotations

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import BTU_PER_LB_J_PER_G, INTERNATIONAL_CAL_J
from firmware.errors import BadInput
from firmware.records.sample import MOST_QUEUED, Origin, Sample
from firmware.traces.tracefile.cells import Kind, parse_cell
from firmware.traces.tracefile.interface import quoted
from firmware.traces.tracefile.text_file import encoding_of
from firmware.traces.tracefile.workbook import is_workbook, workbook_rows
from firmware.validation import problems, require_none

Line = tuple[int, list[str]]

_MAX_BYTES, _MAX_TITLE_LINES = 5_000_000, 30
_MAX_COLUMNS, _MAX_LINE_CHARS = 256, 131_072
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\xa1-\xaf\xb3\xb9]")
_GROUPS = {
    **dict.fromkeys(Origin.__struct_fields__, "origin"),
    **dict.fromkeys(set(Findings.__struct_fields__) - {"complete_combustion"}, "findings"),
}
# In users' tables, "material" is the kind of fuel, and "formula" may be any text.
_NOT_COLUMNS = (*_GROUPS.values(), "material", "aids", "formula")
_FIELDS = [*(name for name in Sample.__struct_fields__ if name not in _NOT_COLUMNS), *_GROUPS]
_CHOICES = ("kind", "fuel", "standard", "fuse_wire")
# A field's name ends in its unit. Each entry gives the factors for the units of a heading.
_UNITS: dict[str, Mapping[str, float]] = {
    "_j_per_g": {
        **dict.fromkeys(("jg", "kjkg"), 1),
        **dict.fromkeys(("mjkg", "kjg"), 1000),
        "btulb": BTU_PER_LB_J_PER_G,
        **dict.fromkeys(("calg", "kcalkg"), INTERNATIONAL_CAL_J),
    },
    "_j_per_kj": {"jkj": 1},
    "_normality": {"normality": 1, "n": 1},
    "_g": {"g": 1, "gram": 1, "grams": 1, "mg": 0.001},
    "_pct": {"pct": 1, "percent": 1, "wt": 1},
    **{f"_{unit}": {unit: 1} for unit in ("j", "ml", "mm", "mg")},
}
# Without a unit, each of these could mean two different values, or be only a label.
_NEED_A_UNIT = ("aid", "nitric", "fuse", "crucible", "titrant")
_SYNONYMS = {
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
    """A column with no `field` goes into the sample's note. One with no `scale` is text."""

    heading: str
    field: str | None
    scale: float | None


def read_queue(
    path: Path, defaults: Mapping[str, object] | None = None, encoding: str | None = None
) -> list[Sample]:
    """Return all the samples, or raise `BadInput` for all bad lines. `defaults` fill blanks."""
    try:
        separator, lines = _table(path, encoding)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}. Check the file's name.") from error
    _, headings = next(lines)
    if len(headings) > _MAX_COLUMNS:
        raise BadInput(f"{path.name} has over {_MAX_COLUMNS} columns. Remove those not needed.")
    columns = [_column(heading) for heading in headings]
    rows = list(islice(lines, 1))
    units = rows.pop()[1] if rows and _is_units(columns, rows[0][1]) else []
    columns[: len(units)] = map(_with_unit, columns, units)
    require_none(list(_heading_problems(columns)), path.name)
    listed = (
        (number, cells)
        for number, cells in chain(rows, lines)
        if cells not in (headings, units) and _key(cells[0]) not in ("total", "sum")
    )
    # The rows beyond the limit are only counted, so a long file needs no more memory.
    rows = list(islice(listed, MOST_QUEUED))
    if not 0 < (count := len(rows) + sum(1 for _ in listed)) <= MOST_QUEUED:
        raise BadInput(f"{path.name} lists {count} samples. It must list 1 to {MOST_QUEUED}.")
    names = {column.field: column.heading for column in columns}
    found, samples = [], []
    for number, cells in rows:
        raw = _nested({**(defaults or {}), **_values(columns, cells)})
        errors = _split_problems(columns, cells, separator) or problems(Sample, raw)
        for key, what in errors:
            name = key.rpartition(".")[2]
            found.append((f"line {number}" + (f", {names.get(name, name)}" if key else ""), what))
        if not errors:
            samples.append(msgspec.convert(raw, Sample))
    require_none(found, path.name)
    return samples


def _table(path: Path, encoding: str | None) -> tuple[str, Iterator[Line]]:
    """The separator, and the lines from the heading row on. That row has a mass column."""
    if not path.is_file() or path.stat().st_size > _MAX_BYTES:
        raise BadInput(f"{path} is missing, is not a file, or is over 5 MB. Check the file's name.")
    if is_workbook(path):
        rows = workbook_rows(path, None, 10 * _MAX_BYTES, least_rows=1)
        candidates = {"": _cleaned((row.line, row.cells) for row in rows)}
    else:
        text = _decoded(path, encoding)
        candidates = {mark: _cleaned(_csv_rows(text, mark)) for mark in "\t;|,"}
    heads = {mark: list(islice(lines, _MAX_TITLE_LINES)) for mark, lines in candidates.items()}
    tables = [
        (sum(_column(cell).field is not None for cell in cells), mark, lines[index:])
        for mark, lines in heads.items()
        for index, (_, cells) in enumerate(lines)
        if any(_column(cell).field == "mass_g" for cell in cells)
    ]
    if not tables:
        raise BadInput(
            f"{path.name} has no column headed mass (in g or mg). Add a first line such as: "
            "sample, mass_g, fuel"
        )
    _, mark, head = max(tables, key=lambda table: table[0])
    return mark, chain(head, candidates[mark])


def _decoded(path: Path, chosen: str | None) -> str:
    content = path.read_bytes()
    encoding = chosen or encoding_of(content)
    if chosen is None and not encoding.startswith("utf"):
        # A wrong guess would corrupt names. Only single accented letters are accepted as cp1252.
        if _NOT_WESTERN.search(content):
            raise BadInput(
                f"{path.name} is not UTF-8, and its encoding cannot be identified. Save it as CSV "
                "UTF-8, or give its --encoding, such as cp1251 or gbk."
            )
        encoding = "cp1252"
    try:
        return content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except (LookupError, UnicodeError) as error:
        raise BadInput(
            f"Cannot read {path.name} as {quoted(encoding)}. Save it as UTF-8, or give --encoding."
        ) from error


def _csv_rows(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if any(separator in part for cell in cells for part in cell.split("\n")[1:2]):
                cells = [*cells, '"']  # an unclosed quote has included the following lines
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"Line {number} is too long for a table. Check its quotes.") from error


def _lines(text: str) -> Iterator[str]:
    for match in re.finditer(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n)?", text):
        if len(match[1]) > _MAX_LINE_CHARS:
            raise csv.Error
        yield match[1] + "\n"


def _cleaned(lines: Iterator[Line]) -> Iterator[Line]:
    for number, cells in lines:
        cells = [" ".join(cell.replace("\u200b", "").split()) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        del cells[_MAX_COLUMNS:-1]  # The last cell is enough to show that the row is too long.
        if cells and not (len(cells) == 1 and cells[0].startswith("#")):
            yield number, cells


def _column(heading: str) -> _Column:
    return _Column(heading, *_KNOWN.get(_key(heading), (None, None)))


def _is_units(columns: list[_Column], cells: list[str]) -> bool:
    """True for a row such as `,g,%`. A sample would have a number for its mass."""
    if len(cells) > len(columns) or re.search(r"\d", "".join(cells)):
        return False
    known = {"kg", *(unit for units in _UNITS.values() for unit in units)}
    numeric = [cell for column, cell in zip(columns, cells, strict=False) if column.scale]
    return any(_key(cell) in known or "%" in cell for cell in numeric)


def _with_unit(column: _Column, unit: str) -> _Column:
    """The column, with the unit in the row below its heading."""
    heading, field, scale = column
    if not _key(unit) or (field is not None and scale is None):
        return column
    combined = _column(f"{heading} {unit}")
    if combined.field is not None:
        return combined
    scales = next((_UNITS[suffix] for suffix in _UNITS if (field or "").endswith(suffix)), {})
    if field is None or scales.get("pct" if "%" in unit else _key(unit)) == scale:
        return column
    raise BadInput(
        f"The column {quoted(heading)} cannot have the unit {quoted(unit)}. Give its values in "
        f"the unit of {field}, and use that as its heading."
    )


def _key(heading: str) -> str:
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold())
    return "".join(word for word in words if word not in ("per", "in"))


def _spellings() -> Iterator[tuple[str, tuple[str, float | None]]]:
    for field in _FIELDS:
        suffix = next((suffix for suffix in _UNITS if field.endswith(suffix)), "")
        for name in (_key(field.removesuffix(suffix)), *_SYNONYMS.get(field, "").split()):
            if name not in _NEED_A_UNIT:
                yield name, (field, 1 if suffix else None)
            for unit, scale in _UNITS.get(suffix, {}).items():
                yield name + unit, (field, scale)


_KNOWN = dict(_spellings())
# A heading such as "Customer ID" is no typing error, and goes into the note.
_MISSPELLABLE = [name for name, (field, _) in _KNOWN.items() if field != "customer"]


def _heading_problems(columns: list[_Column]) -> Iterator[tuple[str, str]]:
    seen = set()
    for heading, field, _ in columns:
        key = _key(heading)
        # A misspelt heading must not put a value for the calculation into the note.
        near = [name for name in _KNOWN if key in _NEED_A_UNIT and name.startswith(key)]
        if field is None and (close := near or get_close_matches(key, _MISSPELLABLE, 1, 0.8)):
            advice = f"did you mean {_KNOWN[close[0]][0]}? If not, give it another heading"
            yield f"column {quoted(heading)}", f"unknown heading; {advice}"
        if field is not None and field in seen:
            yield f"column {quoted(heading)}", f"is a second column for {field}; rename one of them"
        seen.add(field)


def _split_problems(
    columns: list[_Column], cells: list[str], separator: str
) -> list[tuple[str, str]]:
    advice = "put quotes, in pairs, around any text that contains the separator or a decimal comma"
    if len(cells) > len(columns):
        return [("", f"has more cells than there are headings; {advice}")]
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
        if field == "customer":  # Scripts have always found this column in the note.
            notes.append(f"{heading}: {cell}")
    return values | ({"note": "; ".join(notes)} if notes else {})


def _number(cell: str, field: str, scale: float) -> object:
    """The cell's number, or its text if it is not a number, so that a message can show it."""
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
