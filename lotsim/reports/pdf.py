"""The one-page report."""

from collections.abc import Sequence
from pathlib import Path

from reportlab import rl_config
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import KeepInFrame

from lotsim.arrays import Mask
from lotsim.reports import fonts, layout, sections
from lotsim.reports.slices import Slices
from lotsim.result import Result
from lotsim.scan import Scan

_TOP_MARGIN = 14 * mm
_FOOTER_HEIGHT = 20 * mm
_ROOM = layout.WIDTH, A4[1] - _TOP_MARGIN - _FOOTER_HEIGHT - 2 * mm

# ASCII85 makes pictures a quarter larger, and is slow in pure Python.
rl_config.useA85 = 0


def write_report(path: Path, scan: Scan, segmentation: Mask, result: Result) -> None:
    """Write the PDF. It holds no clock time, so the same result gives the same bytes."""
    slices = Slices(scan.voxels, scan.affine, warnings=scan.warnings)
    figures = [
        sections.identity(result),
        sections.warnings(result.warnings),
        sections.headline(result),
        sections.volumes(result),
        sections.fazekas(result),
    ]
    pictures = sections.key_slices(slices, segmentation)
    content = [*figures, sections.largest_lesions(result, slices), pictures]
    # Warnings take their room from the list of lesions before the type is made smaller.
    if _height(content) > _ROOM[1]:
        content = [*figures, pictures]
    write_page(path, content, result)


def _height(content: Sequence[sections.Section]) -> float:
    parts = [part for section in content for part in section]
    return sum(one.wrap(*_ROOM)[1] + one.getSpaceBefore() + one.getSpaceAfter() for one in parts)


def write_page(path: Path, content: Sequence[sections.Section], result: Result) -> None:
    """Set sections on one A4 page, smaller if need be: a second page might go unread."""
    fonts.register_pdf_fonts()
    canvas = Canvas(str(path), pagesize=A4, invariant=True)
    canvas.setTitle(sections.REPORT_TITLE)
    canvas.setAuthor("lotsim")
    canvas.setSubject(result.disclaimer)
    left, top = (A4[0] - layout.WIDTH) / 2, A4[1] - _TOP_MARGIN
    body = KeepInFrame(*_ROOM, [part for section in content for part in section], mode="shrink")
    _, height = body.wrapOn(canvas, *_ROOM)
    body.drawOn(canvas, left, top - height)
    canvas.setStrokeColor(layout.RULE)
    canvas.line(left, _FOOTER_HEIGHT, left + layout.WIDTH, _FOOTER_HEIGHT)
    canvas.setFillColor(layout.INK)
    canvas.setFont(fonts.BOLD, 8.5)
    canvas.drawString(left, _FOOTER_HEIGHT - 5 * mm, result.disclaimer)
    canvas.setFillColor(layout.MUTED)
    canvas.setFont(fonts.REGULAR, 7.2)
    canvas.drawString(left, _FOOTER_HEIGHT - 9 * mm, sections.provenance(result))
    canvas.save()
