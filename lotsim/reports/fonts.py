"""DejaVu Sans, which ships with matplotlib, and text that it can show faithfully."""

import unicodedata
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

from PIL import ImageFont
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

REGULAR = "DejaVuSans"
BOLD = "DejaVuSans-Bold"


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


def showable(text: str) -> str:
    """`text` with each character that cannot be drawn spelt as its code point."""
    return "".join(c if _can_show(c) else f"[U+{ord(c):04X}]" for c in " ".join(text.split()))


def showable_name(person_name: str) -> str:
    """A DICOM name, in those of its spellings that can be drawn if there are any."""
    spellings = [", ".join(filter(None, one.split("^"))) for one in person_name.split("=")]
    spellings = [spelling for spelling in spellings if spelling]
    drawable = [spelling for spelling in spellings if all(map(_can_show, spelling))]
    return showable(" / ".join(drawable or spellings[:1]))
