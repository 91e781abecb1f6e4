"""A certificate as one A4 page of PDF. The same certificate and font always give the same bytes."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape

import reportlab
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Paragraph, Spacer, Table

from firmware.errors import BadInput, Refused
from firmware.records.certificate import Certificate, Part, Wording

_DEJAVU = Path("/usr/share/fonts/truetype/dejavu")
_BUNDLED = Path(reportlab.__file__).with_name("fonts")
# Regular and bold. The second pair comes with the library, and covers Western languages only.
FONTS = [
    (_DEJAVU / "DejaVuSans.ttf", _DEJAVU / "DejaVuSans-Bold.ttf"),
    (_BUNDLED / "Vera.ttf", _BUNDLED / "VeraBd.ttf"),
]
_MARGIN, _FOOT = 17 * mm, 8 * mm
_WIDTH, _HEIGHT = A4[0] - 2 * _MARGIN, A4[1] - 2 * _MARGIN - _FOOT
_SIZES_PT = (9.0, 8.5, 8.0, 7.5, 7.0, 6.5, 6.0)
_LABEL_SHARE, _CHECK_SHARES = 0.24, (0.11, 0.26, 0.19, 0.3, 0.14)
_MOST_NAMED = 8


def as_pdf(certificate: Certificate, font: Path | None = None) -> bytes:
    """The type is made smaller until everything fits. Nothing is ever left out."""
    wording, fonts = certificate.wording, _fonts(font)
    _require_printable(wording, fonts)
    output = BytesIO()
    canvas = Canvas(output, A4, invariant=True, initialFontName=fonts[0].fontName)  # type: ignore[arg-type]
    canvas.setTitle(wording.title)
    for size_pt in _SIZES_PT:
        pieces = list(_Layout(fonts, size_pt).pieces(wording))
        heights = [piece.wrapOn(canvas, _WIDTH, _HEIGHT)[1] for piece in pieces]
        if sum(heights) <= _HEIGHT:
            break
    else:
        raise Refused(
            "This certificate's text does not fit on one page. Write it as .html instead."
        )
    top = A4[1] - _MARGIN
    for piece, height in zip(pieces, heights, strict=True):
        top -= height
        piece.drawOn(canvas, _MARGIN, top)
    canvas.setFont(fonts[0].fontName, 6.5)
    canvas.drawString(_MARGIN, _MARGIN, f"SHA-256 of the text: {certificate.digest}")
    canvas.drawRightString(_MARGIN + _WIDTH, _MARGIN, "Page 1 of 1")
    canvas.save()
    return output.getvalue()


class _Layout:
    def __init__(self, fonts: Sequence[TTFont], size_pt: float) -> None:
        self._fonts, self._size_pt = fonts, size_pt

    def pieces(self, wording: Wording) -> Iterator[Flowable]:
        yield self._text(wording.title, 1.8, bold=True)
        yield self._text(wording.subtitle, 1.15)
        for banner in wording.banners:
            yield Spacer(0, self._size_pt / 2)
            box = ("BOX", (0, 0), (-1, -1), 1.2, colors.black)
            yield Table([[self._text(banner, bold=True)]], [_WIDTH], style=[box])
        for part in wording.parts:
            yield from self._part(part)
        yield Spacer(0, 3 * self._size_pt)
        yield self._table([[self._text("Signature", 0.85), ""]], (0.5, 0.5), ("LINEABOVE", 0, 0.5))

    def _part(self, part: Part) -> Iterator[Flowable]:
        yield Spacer(0, self._size_pt)
        yield self._table([[self._text(part.title, 1.15, bold=True)]], (1,), ("LINEBELOW", -1, 1))
        yield Spacer(0, 2)
        rows = [[self._text(label), self._text(text)] for label, text in part.facts]
        if part.title == "Result":
            rows[0][1] = self._text(part.facts[0][1], 1.3, bold=True)
        yield self._table(rows, (_LABEL_SHARE, 1 - _LABEL_SHARE))
        if part.table:
            header, others = part.table[0], len(part.table[0]) - 1
            even = (_LABEL_SHARE, *[(1 - _LABEL_SHARE) / others] * others)
            shares, scale = (_CHECK_SHARES, 0.85) if header[-1] == "Verdict" else (even, 1.0)
            cells = [
                [self._text(cell, scale, row is header or row[-1] == "NOT MET") for cell in row]
                for row in part.table
            ]
            yield Spacer(0, 3)
            yield self._table(cells, shares, ("LINEBELOW", -1, 0.2))
        for note in part.notes:
            yield Spacer(0, 3)
            yield self._text(note, 0.8)

    def _text(self, text: str, scale: float = 1.0, bold: bool = False) -> Paragraph:
        size_pt, font = self._size_pt * scale, self._fonts[bold].fontName
        style = ParagraphStyle("", fontName=font, fontSize=size_pt, leading=1.22 * size_pt)
        return Paragraph(escape(unicodedata.normalize("NFC", text)), style)

    def _table(
        self,
        rows: Sequence[Sequence[object]],
        shares: Sequence[float],
        rule: tuple[str, int, float] | None = None,
    ) -> Table:
        """`rule` is a kind of line, the last column that has it, and its thickness."""
        everywhere = (0, 0), (-1, -1)
        paddings = {"LEFT": 0, "RIGHT": 5, "TOP": 1, "BOTTOM": 1.5}
        style: list[tuple[object, ...]] = [("VALIGN", *everywhere, "TOP")]
        style += [("FONTNAME", *everywhere, self._fonts[0].fontName)]
        style += [(f"{side}PADDING", *everywhere, points) for side, points in paddings.items()]
        style += [(rule[0], (0, 0), (rule[1], -1), rule[2], colors.black)] if rule else []
        return Table(rows, [share * _WIDTH for share in shares], style=style)  # type: ignore[arg-type]


def _fonts(chosen: Path | None) -> list[TTFont]:
    files = (chosen, chosen) if chosen else next(f for f in FONTS if all(map(Path.exists, f)))
    try:
        for file in files:
            pdfmetrics.registerFont(TTFont(str(file), file))
    except Exception as error:  # A damaged font raises errors of many kinds.
        raise BadInput(
            f"{files[0]} cannot be used as a font. Set certificate.font to a TrueType (.ttf) file."
        ) from error
    return [pdfmetrics.getFont(str(file)) for file in files]  # type: ignore[misc]


def _require_printable(wording: Wording, fonts: Sequence[TTFont]) -> None:
    texts = [wording.title, wording.subtitle, *wording.banners]
    for part in wording.parts:
        texts += [*part.notes, *(cell for row in (*part.facts, *part.table) for cell in row)]
    characters = dict.fromkeys(unicodedata.normalize("NFC", "".join(texts)))
    if shaped := [each for each in characters if _needs_shaping(each)]:
        raise Refused(
            f"The PDF writer cannot join or reorder the script of {_named(shaped)}. "
            "Write the certificate as .html, and print that from a browser."
        )
    if missing := [c for c in characters if not all(f.face.charToGlyph.get(ord(c)) for f in fonts)]:
        raise Refused(
            f"The PDF's font lacks {_named(missing)}. Set certificate.font in the instrument file "
            "to a TrueType font that has them, or write the certificate as .html."
        )


def _needs_shaping(character: str) -> bool:
    """Right-to-left letters, and the marks of scripts such as Devanagari and Thai."""
    is_mark = unicodedata.category(character) in ("Mn", "Mc", "Me")
    return is_mark or unicodedata.bidirectional(character) in ("R", "AL")


def _named(characters: list[str]) -> str:
    named = ", ".join(f"{each} (U+{ord(each):04X})" for each in characters[:_MOST_NAMED])
    return named + " and others" * (len(characters) > _MOST_NAMED)
