"""Key slices with the lesions outlined, side by side."""

import math
from collections.abc import Sequence
from pathlib import Path

from PIL import Image as Pillow

from lotsim.arrays import Mask
from lotsim.reports.slices import LESION_RGB, Slices
from lotsim.scan import Scan

TILE_PX = 384
_KEY_SLICES = 8
_RULE_RGB = (110, 110, 110)


def montage(tiles: Sequence[Pillow.Image], columns: int = 4) -> Pillow.Image:
    """Pictures of one size, row by row."""
    width, height = tiles[0].size
    sheet = Pillow.new("RGB", (columns * width, math.ceil(len(tiles) / columns) * height))
    for place, tile in enumerate(tiles):
        row, column = divmod(place, columns)
        sheet.paste(tile, (column * width, row * height))
    # Without rules, one picture's L would seem to belong to its neighbour.
    for x in range(width, sheet.width, width):
        sheet.paste(_RULE_RGB, (x - 1, 0, x + 1, sheet.height))
    for y in range(height, sheet.height, height):
        sheet.paste(_RULE_RGB, (0, y - 1, sheet.width, y + 1))
    return sheet


def lesion_montage(slices: Slices, segmentation: Mask, count: int = _KEY_SLICES) -> Pillow.Image:
    indices = slices.key_slices(segmentation, count)
    return montage([slices.draw(index, {LESION_RGB: segmentation}, TILE_PX) for index in indices])


def write_overlay(path: Path, scan: Scan, segmentation: Mask) -> None:
    """Write a PNG of the key slices. It shows nothing that names the patient."""
    slices = Slices(scan.voxels, scan.affine, warnings=scan.warnings)
    lesion_montage(slices, segmentation).save(path, "PNG", compress_level=1)
