"""What the trees of `lots-im-refined` know of a voxel."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from scipy import ndimage

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.grids.filters import smooth
from lotsim.grids.sampling import sample, transformed
from lotsim.methods import calibrated
from lotsim.methods.calibration import blended, irregularity_by_size, to_unit_range
from lotsim.methods.contrasts import contrast
from lotsim.methods.evidence import gather
from lotsim.methods.interface import Run
from lotsim.methods.model_card import Contrast
from lotsim.methods.rule import Rule
from lotsim.methods.territory import THIN_SLICE_MM

LEAST_SD = 1.5
LEAST_WHITE_PRIOR = 0.03
NEXT_SLICE_MM = 4.0


class Features:
    """The default method's maps of one scan, and the features that build on them."""

    def __init__(self, anatomy: Anatomy, run: Run) -> None:
        self._anatomy, self._spacing = anatomy, anatomy.grid.spacing_mm
        self._by_size = irregularity_by_size(anatomy, run)
        irregularity_sd = blended(self._by_size) * anatomy.tissue
        self._evidence = gather(anatomy, irregularity_sd)
        self._fine = smooth(anatomy.flair * anatomy.brain, self._spacing, 0.8)
        self.irregularity = to_unit_range(irregularity_sd)
        self.default_score = calibrated.score_image(self._evidence, Rule(), anatomy.grid.shape)
        allowed = anatomy.tissue & (anatomy.white_prior > LEAST_WHITE_PRIOR)
        if "nawm_mask" in run.companions:
            allowed = anatomy.white_matter
        self.candidates: Mask = allowed & (anatomy.flair > 1 + LEAST_SD * anatomy.white_sd)
        """The voxels that the trees are asked about. No other is lesion."""

    def rows(self, where: Mask, inputs: Sequence[Contrast]) -> Image:
        voxels = np.flatnonzero(where)
        images = chain(self._irregularity(), self._intensity(inputs), self._place())
        columns = [image.take(voxels) for image in images]
        columns += self._elsewhere(np.array(np.nonzero(where), np.float32))
        columns.append(np.full(len(voxels), self._spacing[2] > THIN_SLICE_MM))
        return np.stack(columns, axis=1, dtype=np.float32)

    def _window(self, radius_mm: float) -> list[int]:
        return [2 * round(radius_mm / step) + 1 for step in self._spacing]

    def _irregularity(self) -> Iterator[Image]:
        evidence, score = self._evidence, self.default_score
        found = score >= calibrated.THRESHOLD
        yield from (self.irregularity, self._by_size[4], self._by_size[8], score)
        yield from (smooth(score, self._spacing, 2), smooth(found, self._spacing, 6))
        for values in (evidence.contrast, evidence.smoothed, evidence.peak, evidence.surround):
            image = np.zeros_like(score)
            image[tuple(evidence.voxels)] = values / evidence.cortex_contrast
            yield image
        typical = float(np.percentile(self._fine[found], 75)) if found.any() else 1.5
        yield (self._fine - 1) / max(typical - 1, 0.05)

    def _intensity(self, inputs: Sequence[Contrast]) -> Iterator[Image]:
        anatomy, fine, tissue = self._anatomy, self._fine, self._anatomy.tissue
        yield from (anatomy.flair, fine, (fine - anatomy.grey_level) / anatomy.white_sd)
        yield smooth(fine, self._spacing, 1.5) - anatomy.grey_level
        for sigma_mm in (2, 5):
            around = smooth(anatomy.flair * tissue, self._spacing, sigma_mm)
            yield fine - around / smooth(tissue, self._spacing, sigma_mm).clip(min=1e-3)
        for radius_mm in (2, 4):
            peak = ndimage.maximum_filter(fine, self._window(radius_mm))
            yield peak - anatomy.grey_level
            # Raters draw a lesion's edge where its contrast has fallen to about half.
            yield (fine - 1) / np.maximum(peak - 1, 0.05)
        yield ndimage.minimum_filter(fine, self._window(2))
        for name in inputs:
            yield from (smooth(contrast(anatomy, name), self._spacing, mm) for mm in (0.8, 3))

    def _place(self) -> Iterator[Image]:
        anatomy = self._anatomy
        yield from (anatomy.white_prior, anatomy.cortex_prior)
        yield from (anatomy.ventricle_distance_mm, anatomy.sulcus_distance_mm)
        yield from (np.abs(anatomy.mni_mm[0]), anatomy.mni_mm[1], anatomy.mni_mm[2])
        yield from (smooth(~anatomy.tissue, self._spacing, mm) for mm in (1.5, 4))
        normal = anatomy.tissue & (np.abs(anatomy.flair - 1) < anatomy.white_sd)
        yield smooth(normal, self._spacing, 4)

    def _elsewhere(self, voxels: Image) -> list[Image]:
        """Above, below, and across the midline: what is normally bright is so on both sides."""
        anatomy = self._anatomy
        to_mni = anatomy.to_mni @ anatomy.grid.affine
        mirrored = transformed(voxels, np.linalg.inv(to_mni) @ np.diag([-1, 1, 1, 1]) @ to_mni)
        peak = ndimage.maximum_filter(self._fine, self._window(3))[..., None]
        opposite = sample(peak, mirrored)[0]
        step = np.array([[0], [0], [max(1, NEXT_SLICE_MM / self._spacing[2])]], np.float32)
        fine = self._fine[..., None]
        return [
            opposite - anatomy.grey_level,
            sample(peak, voxels)[0] - opposite,
            *(sample(fine, voxels + sign * step)[0] for sign in (-1, 1)),
        ]
