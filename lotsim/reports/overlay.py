"""Key slices with the lesions outlined, side by side."""

import math
from pathlib import Path

from PIL import Image as Pillow

from lotsim.arrays import Mask
from lotsim.reports.slices import AxialSlices
from lotsim.scan import Scan

KEY_SLICES = 8
COLUMNS = 4
_TILE_PX = 360


def slices_of(scan: Scan) -> AxialSlices:
    sides_known = all(warning.code != "no_orientation" for warning in scan.warnings)
    return AxialSlices(scan.voxels, scan.affine, sides_known=sides_known)


def montage(scan: Scan, segmentation: Mask) -> Pillow.Image:
    slices = slices_of(scan)
    indices = slices.key_slices(segmentation, KEY_SLICES)
    rows = math.ceil(len(indices) / COLUMNS)
    sheet = Pillow.new("RGB", (COLUMNS * _TILE_PX, rows * _TILE_PX))
    for place, index in enumerate(indices):
        row, column = divmod(place, COLUMNS)
        sheet.paste(slices.draw(index, segmentation, _TILE_PX), (column * _TILE_PX, row * _TILE_PX))
    return sheet


def write_overlay(path: Path, scan: Scan, segmentation: Mask) -> None:
    """Write a PNG of the key axial slices. It shows nothing that names the patient."""
    montage(scan, segmentation).save(path, "PNG", compress_level=1)
