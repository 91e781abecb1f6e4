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
from firmware.traces.tracefile.cells import Kind, is_unit, parse_cell
from firmware.traces.tracefile.headers import count_known_words
from firmware.traces.tracefile.interface import ReadOptions, quoted

_SAMPLE_BYTES = 65536
_SAMPLE_LINES = 400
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
            texts = [text for _, text in head]
            if sum(text.count("\0") for text in texts) > len(texts):
                raise BadInput(
                    "This is not a text file or a spreadsheet. Export it as CSV, or give its "
                    "--encoding."
                )
            separator = _separator(texts, options.decimal)
            blanks = separator == _BLANKS
            for number, text in chain(head, lines):
                if text.lstrip().startswith(("#", "//", "%")):
                    comment = text.lstrip().lstrip("#/%")
                    numbered = comment.startswith(separator) and not blanks
                    cells = _split(text if numbered else comment, separator)
                    yield Row(number, cells, comment, blanks)
                else:
                    yield Row(number, _split(text, separator), None, blanks)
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
        if not line.isspace():
            yield number, line.rstrip("\n").lstrip("\ufeff")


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
    if decimal != "." and sum(bool(_DECIMAL_COMMA.fullmatch(x)) for x in lines) > 0.7 * len(lines):
        return _ONE_COLUMN
    scores = {
        mark: sum(_digits_read(line, mark) for line in lines if mark == _BLANKS or mark in line)
        for mark in ("\t", ";", "|", ",", _BLANKS)
    }
    best = max(scores.values())
    if best < 0.2 * sum(c.isdigit() for line in lines for c in line):
        return "," if any("," in line for line in lines) else _BLANKS
    return next(mark for mark, score in scores.items() if score >= 0.85 * best)


def _digits_read(line: str, separator: str) -> int:
    read = [cell for cell in _split(line, separator) if parse_cell(cell).kind >= Kind.DATE]
    return sum(c.isdigit() for cell in read for c in cell) if len(read) > 1 else 0


def _split(line: str, separator: str) -> list[str]:
    if separator == _BLANKS or (separator == "\t" and "\t" not in line and line[:1].isdigit()):
        return _split_at_blanks(line)
    if '"' in line and separator != _ONE_COLUMN:
        with suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _split_at_blanks(line: str) -> list[str]:
    """Split at spaces. A unit, AM, PM or a bracket stays with the word before it."""
    words = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    if not words:
        return []
    is_heading = not any(word[0].isdigit() for word in words[:1] + words[-1:])
    if is_heading and re.search(r"\S(\s\s|\t)\s*\S", line):
        return re.split(r"\s\s+|\t", line.strip())
    cells = [words[0].strip('"')]
    for word in words[1:]:
        if not word[0].isdigit() and (
            word[0] in "([/"
            or cells[-1].endswith("/")
            or word.lower() in ("am", "pm")
            or (is_unit(word) and not is_unit(cells[-1]))
        ):
            cells[-1] += " " + word
        else:
            cells.append(word.strip('"'))
    return cells
