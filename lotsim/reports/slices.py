"""Axial slices as a radiologist expects them: front up, and the patient's right on the left."""

import numpy as np
from nibabel import orientations
from PIL import Image as Pillow
from PIL import ImageDraw

from lotsim.arrays import Affine, Image, Mask
from lotsim.reports.fonts import picture_font
from lotsim.scan import spacing_mm

LESION_RGB = (255, 80, 40)
_TEXT_RGB = (255, 235, 140)
_SAMPLE_SIDE = 64
# White is at this multiple of typical brain, which keeps lesions brighter than cortex.
_WHITE_OVER_BRAIN = 1.9
_KEY_SLICES_APART_MM = 7.0
_MARGIN = 1.1


class AxialSlices:
    """The scan's own planes nearest to axial, numbered from 0 at the bottom of the head."""

    def __init__(self, voxels: Image, affine: Affine, *, sides_known: bool = True) -> None:
        self._to_lps = orientations.ornt_transform(
            orientations.io_orientation(affine), orientations.axcodes2ornt("LPS")
        )
        self._voxels = orientations.apply_orientation(voxels, self._to_lps)
        self._affine = affine @ orientations.inv_ornt_aff(self._to_lps, voxels.shape)
        self._spacing_mm = np.array(spacing_mm(self._affine))
        self._sides = "RL" if sides_known else "??"
        strides = np.maximum(1, np.array(self._voxels.shape) // _SAMPLE_SIDE)
        sample = self._voxels[:: strides[0], :: strides[1], :: strides[2]]
        head = sample > sample.mean(dtype=np.float64)
        if not head.any():
            head[:] = True
        self._white = _WHITE_OVER_BRAIN * abs(float(np.median(sample[head]))) or 1.0
        low, high = np.percentile(np.argwhere(head), [0.1, 99.9], axis=0) * strides
        self._centre = (low + high)[:2] / 2
        self._side_mm = _MARGIN * float(((high - low + strides) * self._spacing_mm)[:2].max())
        self._head = range(int(low[2]), min(len(self), int(high[2]) + int(strides[2])))

    def __len__(self) -> int:
        return int(self._voxels.shape[2])

    def _areas(self, segmentation: Mask) -> list[int]:
        aligned = orientations.apply_orientation(segmentation, self._to_lps)
        return [int(area) for area in np.count_nonzero(aligned, axis=(0, 1))]

    def key_slices(self, segmentation: Mask, count: int) -> list[int]:
        """Those with the most lesion, kept apart, and made up with others through the cerebrum."""
        areas = self._areas(segmentation)
        middle = self._head[int(0.62 * len(self._head))]
        ranked = sorted(range(len(self)), key=lambda k: (-areas[k], abs(k - middle)))
        apart = max(1, round(_KEY_SLICES_APART_MM / self._spacing_mm[2]))
        chosen: list[int] = []
        for index in ranked:
            if len(chosen) < count and all(abs(index - other) >= apart for other in chosen):
                chosen.append(index)
        return sorted(chosen)

    def through_head(self, segmentation: Mask, at_most: int) -> list[int]:
        """Every slice of the head or, of thin ones, that with the most lesion in each slab."""
        areas = self._areas(segmentation)
        wanted = [self._head[0], self._head[-1], *np.flatnonzero(areas).tolist()]
        span = np.arange(min(wanted), max(wanted) + 1)
        slabs = np.array_split(span, min(at_most, len(span)))
        return [int(max(slab, key=lambda k: (areas[k], -abs(k - slab.mean())))) for slab in slabs]

    def _pixel_to_voxel(self, index: int, size_px: int) -> Affine:
        steps = self._side_mm / size_px / self._spacing_mm[:2]
        matrix = np.diag([*steps, 1.0, 1.0])
        matrix[:3, 3] = *(self._centre - steps * (size_px - 1) / 2), index
        return matrix

    def picture_affine(self, index: int, size_px: int) -> Affine:
        """From the column and row of a drawn picture to RAS+ millimetres."""
        return np.asarray(self._affine @ self._pixel_to_voxel(index, size_px), np.float64)

    def _resampled(self, plane: Image, size_px: int, method: Pillow.Resampling) -> Pillow.Image:
        picture = Pillow.fromarray(np.ascontiguousarray(plane.T, np.uint8))
        # Pillow counts from a pixel's corner, and resizes only a box inside the picture.
        reach = self._side_mm / 2 / self._spacing_mm[:2]
        low, high = self._centre + 0.5 - reach, self._centre + 0.5 + reach
        corner = np.floor(low)
        padded = picture.crop((*corner.tolist(), *np.ceil(high).tolist()))
        box = (*(low - corner).tolist(), *(high - corner).tolist())
        return padded.resize((size_px, size_px), method, box)

    def draw(self, index: int, segmentation: Mask | None, size_px: int = 512) -> Pillow.Image:
        """A square RGB picture. The outline lies outside each lesion, and so hides none."""
        grey = np.clip(self._voxels[:, :, index] / self._white, 0, 1) * 255
        picture = self._resampled(grey, size_px, Pillow.Resampling.BICUBIC).convert("RGB")
        if segmentation is not None:
            plane = orientations.apply_orientation(segmentation, self._to_lps)[:, :, index]
            if plane.any():
                # A box filter keeps a lesion that is smaller than one pixel of the picture.
                inside = np.asarray(self._resampled(plane * 255, size_px, Pillow.Resampling.BOX))
                outline = _outline(inside > 0, width_px=max(1, round(size_px / 360)))
                picture.paste(LESION_RGB, mask=Pillow.fromarray(outline))
        pen = ImageDraw.Draw(picture)
        pad, font = size_px // 60, picture_font(max(10, size_px // 20))
        pen.text((pad, size_px / 2), self._sides[0], _TEXT_RGB, font, anchor="lm")
        pen.text((size_px - pad, size_px / 2), self._sides[1], _TEXT_RGB, font, anchor="rm")
        small = picture_font(max(9, size_px // 28))
        pen.text((pad, pad), f"{index + 1}/{len(self)}", _TEXT_RGB, small)
        return picture


def _outline(inside: Mask, width_px: int) -> Mask:
    grown = inside
    for _ in range(width_px):
        padded = np.pad(grown, 1)
        grown = grown | padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
    return grown & ~inside
