"""A report as text for a terminal, and as one HTML page that needs no other file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from importlib.resources import files
from itertools import zip_longest
from math import sqrt
from textwrap import wrap

from msgspec.structs import astuple

from firmware.records.certificate import Certificate
from firmware.reports.document import Report, Section, Table
from firmware.text import printable

_WIDTH, _LABEL_WIDTH, _GAP = 80, 24, "  "
_WORKSHEET_PT, _CERTIFICATE_PT = 8.0, 9.0
_SYMBOL = re.compile(r"([gqtτ])_([a-z]{1,2})\b")
_PAGE_COLUMNS, _PAGE_LINES = 115, 58


def as_text(report: Report, width: int = _WIDTH) -> str:
    lines = [*_wrapped(report.title, width), *_wrapped(report.subtitle, width)]
    for banner in report.banners:
        lines += _wrapped(f"*** {banner}", width)
    for section in report.sections:
        lines += ["", *section_lines(section, width)]
    return printable("\n".join(lines) + "\n")


def as_html(report: Report, curve_svg: str) -> str:
    """`curve_svg` is the one thing that is not escaped, so it must hold no user's text."""
    return _page(report=report, curve_svg=curve_svg, digest=None, size_pt=_WORKSHEET_PT)


def certificate_html(certificate: Certificate) -> str:
    wording = certificate.wording
    sections = [Section(*astuple(part)) for part in wording.parts]
    report = Report(wording.title, wording.subtitle, wording.banners, sections)
    # A browser cannot be asked whether the text fits on one page, so its length sets the size.
    lines = as_text(report, _PAGE_COLUMNS).count("\n")
    size_pt = round(_CERTIFICATE_PT * min(1.0, sqrt(_PAGE_LINES / lines)), 1)
    return _page(report=report, curve_svg="", digest=certificate.digest, size_pt=size_pt)


def section_lines(section: Section, width: int = _WIDTH) -> list[str]:
    lines = _wrapped(section.title, width)
    lines.append("-" * len(lines[0]))
    for label, text in section.facts:
        parts = _wrapped(label, _LABEL_WIDTH - 1), _wrapped(text, width - _LABEL_WIDTH)
        lines += [a.ljust(_LABEL_WIDTH) + b for a, b in zip_longest(*parts, fillvalue="")]
    if section.table:
        lines += [""] * bool(section.facts) + list(_table_lines(section.table, width))
    return lines + [line for note in section.notes for line in _wrapped(note, width)]


def _page(**values: object) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["symbols"] = _with_subscripts
    page = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return printable(environment.from_string(page).render(**values))


def _with_subscripts(text: str, section: Section) -> str:
    from markupsafe import Markup, escape

    if not section.has_symbols:
        return text
    return Markup(_SYMBOL.sub(r"\1<sub>\2</sub>", str(escape(text))))


def _table_lines(table: Table, width: int) -> Iterator[str]:
    """The widest column is narrowed, and wraps, until the table fits."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    while sum(widths) + len(_GAP) * (len(widths) - 1) > width:
        widths[widths.index(max(widths))] -= 1
    for row in table:
        cells = [_wrapped(cell, each) for cell, each in zip(row, widths, strict=True)]
        for parts in zip_longest(*cells, fillvalue=""):
            yield _GAP.join(map(str.ljust, parts, widths)).rstrip()


def _wrapped(text: str, width: int) -> list[str]:
    return wrap(text, max(width, 1), break_on_hyphens=False)
