"""Reads a text file as rows of cells. Its first lines give the encoding and the separator."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TextIO

from firmware.errors import BadInput
from firmware.traces.tracefile.blank_separated import BlankSplitter, split_at_blanks
from firmware.traces.tracefile.cells import Kind, parse_cell
from firmware.traces.tracefile.headers import count_known_words
from firmware.traces.tracefile.interface import ReadOptions, quoted
from firmware.traces.tracefile.markup import without_markup

_SAMPLE_BYTES = 65536
_SAMPLE_LINES = 400
_SAMPLE_CHARS = 1000  # of each line
_MAX_LINE_CHARS = 65536
_BLANKS = " "
_ONE_COLUMN = "\n"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "gb18030", "cp1251", "cp932", "cp949", "big5", "cp1250", "cp1253"]
_CODE_PAGES += ["cp1254", "cp850", "cp866", "koi8_r", "mac_roman"]
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+(,\d+)?\s*")
_RULE = re.compile(r"(?=[-=+|:\s]+$).*(?:[|+]-|-[|+]|\| :?-|[-=]{5}).*", re.DOTALL)


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: str | None = None
    space_separated: bool = False


def text_rows(path: Path, options: ReadOptions) -> Iterator[Row]:
    """The rows that are not blank, one at a time."""
    with path.open("rb") as raw:
        sample = raw.read(_SAMPLE_BYTES)
    encoding = options.encoding or encoding_of(sample)
    try:
        with path.open(encoding=encoding, errors="replace") as stream:
            lines = _lines(stream)
            head = _join_quoted(list(islice(lines, _SAMPLE_LINES)))
            texts = [text[:_SAMPLE_CHARS] for _, text in head]
            if sum(text.count("\0") for text in texts) > len(texts):
                raise BadInput(
                    "This is not a text file or a spreadsheet. Export it as CSV, or give its "
                    "--encoding."
                )
            separator = _separator(texts, options.decimal)
            blanks = separator == _BLANKS
            splitter = BlankSplitter([x for x in texts if blanks and not _is_comment(x)])
            for number, text in chain(head, lines):
                if _is_comment(text):
                    comment = text.lstrip().lstrip("#/%")
                    numbered = comment.startswith(separator) and not blanks
                    cells = _split(text if numbered else comment, separator)
                    yield Row(number, cells, comment, blanks)
                else:
                    cells = splitter.split(number, text) if blanks else _split(text, separator)
                    if separator == "\t":  # An editor may have stripped the leading tabs.
                        cells = splitter.realigned(number, cells)
                    yield Row(number, cells, None, blanks)
    except (LookupError, UnicodeError) as error:
        raise BadInput(
            f"The file cannot be read with the encoding {quoted(encoding)}. Give an --encoding "
            "such as utf-8, utf-16-le, cp1252 or gbk."
        ) from error


def encoding_of(sample: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS:
        if sample.startswith(mark):
            return name
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return _code_page(sample)
    return "utf-8"


def _code_page(sample: bytes) -> str:
    """Digits are the same in every code page, so only the headings and notes depend on this."""
    words = b"\n".join(line for line in sample.splitlines() if not line.isascii())[:4096]
    scores = {page: count_known_words(words.decode(page, "replace")) for page in _CODE_PAGES}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    from charset_normalizer import from_bytes

    guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"


def _lines(stream: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(partial(stream.readline, _MAX_LINE_CHARS), ""), 1):
        if len(line) == _MAX_LINE_CHARS:
            raise BadInput(f"Line {number} is too long for a table. Put one reading on each line.")
        if not line.isspace() and not _RULE.fullmatch(line):
            yield number, line.rstrip("\n").lstrip("\ufeff")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "//", "%"))


def _join_quoted(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Join the lines of a quoted heading that contains a line break."""
    joined: list[tuple[int, str]] = []
    for number, text in lines:
        last = joined[-1][1] if joined else ""
        if last.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', last) and '"' in text:
            joined[-1] = (joined[-1][0], f"{last} {text}")
        else:
            joined.append((number, text))
    return joined


def _separator(lines: list[str], decimal: str | None) -> str:
    """The separator that puts the most digits into readable cells."""
    lines = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")][-60:]
    for mark, pattern in (("&", r".*\\\\\s*(\\[a-z]+\s*)?"), ("|", r"\s*\|.*\|\s*")):
        if sum(bool(re.fullmatch(pattern, line)) for line in lines) > len(lines) / 2:
            return mark
    if decimal != "." and sum(bool(_DECIMAL_COMMA.fullmatch(x)) for x in lines) > 0.7 * len(lines):
        return _ONE_COLUMN
    scores = {
        mark: sum(_digits_read(line, mark) for line in lines if mark == _BLANKS or mark in line)
        for mark in ("\t", ";", "&", "|", ",", _BLANKS)
    }
    best = max(scores.values())
    if best < 0.2 * sum(c.isdigit() for line in lines for c in line):
        return "," if any("," in line for line in lines) else _BLANKS
    return next(mark for mark, score in scores.items() if score >= 0.85 * best)


def _digits_read(line: str, separator: str) -> int:
    cells = [cell for cell in _split(line, separator) if "   " not in cell.strip()]
    read = [cell for cell in cells if parse_cell(cell).kind >= Kind.DATE]
    return sum(c.isdigit() for cell in read for c in cell) if len(read) > 1 else 0


def _split(line: str, separator: str) -> list[str]:
    if separator == _BLANKS or (separator == "\t" and "\t" not in line and line[:1].isdigit()):
        return split_at_blanks(line)
    if separator in "&|":
        line = without_markup(line)
    if '"' in line and separator != _ONE_COLUMN:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)
