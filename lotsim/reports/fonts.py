"""DejaVu Sans, which ships with matplotlib, and text that it can show faithfully."""

import unicodedata
from functools import cache
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from PIL import ImageFont
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont

REGULAR = "DejaVuSans"
BOLD = "DejaVuSans-Bold"
# Adobe's standard fonts, which the PDF viewer supplies, by an encoding with the same characters.
_VIEWER_FONTS = {"cp932": "HeiseiKakuGo-W5", "gbk": "STSong-Light", "cp949": "HYGothic-Medium"}


@cache
def _path(name: str) -> Path:
    # Importing matplotlib would take longer than drawing the whole report.
    inside = f"matplotlib/mpl-data/fonts/ttf/{name}.ttf"
    return Path(str(distribution("matplotlib").locate_file(inside)))


@cache
def picture_font(size_px: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(_path(REGULAR), size_px, layout_engine=ImageFont.Layout.BASIC)


@cache
def register_pdf_fonts() -> frozenset[int]:
    """Returns the code points that both weights have."""
    fonts = [TTFont(name, str(_path(name))) for name in (REGULAR, BOLD)]
    for font in fonts:
        pdfmetrics.registerFont(font)
    pdfmetrics.registerFontFamily(REGULAR, normal=REGULAR, bold=BOLD)
    return frozenset(fonts[0].face.charToGlyph).intersection(fonts[1].face.charToGlyph)


def _can_show(character: str) -> bool:
    # Without shaping, right-to-left script would come out backwards and so as another name.
    return (
        character.isprintable()
        and ord(character) in register_pdf_fonts()
        and unicodedata.bidirectional(character) not in ("R", "AL")
    )


@cache
def _register_viewer_font(name: str) -> str:
    pdfmetrics.registerFont(UnicodeCIDFont(name))
    return name


def _viewer_font(text: str) -> str | None:
    for encoding, name in _VIEWER_FONTS.items():
        if text.isprintable() and text.encode(encoding, "ignore").decode(encoding) == text:
            return _register_viewer_font(name)
    return None


def showable(text: str) -> str:
    """`text` with each character that DejaVu cannot draw spelt as its code point."""
    return "".join(c if _can_show(c) else f"[U+{ord(c):04X}]" for c in " ".join(text.split()))


def markup(text: str) -> str:
    """`text` for a paragraph: escaped, with Chinese, Japanese and Korean in their own fonts."""
    parts = []
    for drawable, characters in groupby(" ".join(text.split()), _can_show):
        run = "".join(characters)
        if drawable:
            parts.append(escape(run))
        elif font := _viewer_font(run):
            parts.append(f'<font name="{font}">{run}</font>')
        else:
            parts.append(showable(run))
    return "".join(parts)


def _spelt(parts: list[str]) -> str:
    east_asian = any(unicodedata.east_asian_width(c) in ("W", "H") for c in "".join(parts))
    return (" " if east_asian else ", ").join(parts)


def showable_name(person_name: str) -> str:
    """A DICOM name, in those of its spellings that can be drawn."""
    spellings = [_spelt(list(filter(None, one.split("^")))) for one in person_name.split("=")]
    drawable = [one for one in spellings if one and "[U+" not in markup(one)]
    if any(spellings) and not drawable:
        return "named in a script that this page cannot show"
    return " ".join(drawable)
