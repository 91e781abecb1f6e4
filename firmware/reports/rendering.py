"""A report as text for a terminal, and as one HTML page that needs no other file."""

from __future__ import annotations

from collections.abc import Iterator
from importlib.resources import files
from itertools import zip_longest
from textwrap import wrap

from firmware.reports.document import Report, Section, Table
from firmware.text import printable

_WIDTH, _LABEL_WIDTH, _GAP = 80, 24, "  "


def as_text(report: Report) -> str:
    lines = [*_wrapped(report.title), *_wrapped(report.subtitle)]
    for banner in report.banners:
        lines += _wrapped(f"*** {banner}")
    for section in report.sections:
        lines += ["", *section_lines(section)]
    return printable("\n".join(lines) + "\n")


def as_html(report: Report, curve_svg: str) -> str:
    """`curve_svg` is the one thing that is not escaped, so it must hold no user's text."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    page = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return printable(environment.from_string(page).render(report=report, curve_svg=curve_svg))


def section_lines(section: Section) -> list[str]:
    lines = [section.title, "-" * len(section.title)]
    for label, text in section.facts:
        parts = _wrapped(label, _LABEL_WIDTH - 1), _wrapped(text, _WIDTH - _LABEL_WIDTH)
        lines += [a.ljust(_LABEL_WIDTH) + b for a, b in zip_longest(*parts, fillvalue="")]
    if section.table:
        lines += [""] * bool(section.facts) + list(_table_lines(section.table))
    return lines + [line for note in section.notes for line in _wrapped(note)]


def _table_lines(table: Table) -> Iterator[str]:
    """The widest column is narrowed, and wraps, until the table fits."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    while sum(widths) + len(_GAP) * (len(widths) - 1) > _WIDTH:
        widths[widths.index(max(widths))] -= 1
    for row in table:
        cells = [_wrapped(cell, width) for cell, width in zip(row, widths, strict=True)]
        for parts in zip_longest(*cells, fillvalue=""):
            yield _GAP.join(map(str.ljust, parts, widths)).rstrip()


def _wrapped(text: str, width: int = _WIDTH) -> list[str]:
    return wrap(text, max(width, 1), break_on_hyphens=False)
