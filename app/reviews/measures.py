"""Measuring a corrected mask with the code that measured the original."""

import numpy as np
from pydantic import Field

from app.reviews.correction import Correction
from app.reviews.images import ScanImages
from app.reviews.summary import Totals
from lotsim.measures.fazekas import estimate_fazekas
from lotsim.measures.lesions import Voxels, describe, measure_lesions, separate
from lotsim.result import Lesion
from lotsim.scan import voxel_ml

_RUNS = "as start, length, start, length..., with voxel (i, j, k) at i + nx * (j + ny * k)."


class Measures(Totals):
    lesions: list[Lesion]
    struck_lesions: list[Lesion] = Field(description="One for each strike, at its own threshold.")


class Preview(Measures):
    lesion_runs: list[list[int]] = Field(description=f"The voxels of each lesion, {_RUNS}")
    struck_runs: list[int] = Field(description=f"The voxels that were taken away, {_RUNS}")


def measure(images: ScanImages, correction: Correction) -> Measures:
    masks = images.masks(correction)
    load = measure_lesions(masks.kept, images.irregularity, images.regions, images.affine)
    icv_ml = np.count_nonzero(images.regions) * voxel_ml(images.affine)
    return Measures(
        threshold=images.threshold_of(correction),
        lesion_volume_ml=load.volume_ml,
        lesion_count=len(load.lesions),
        lesion_percent_of_icv=round(100 * load.volume_ml / icv_ml, 4),
        regions=load.regions,
        sides=load.sides,
        fazekas_estimate=estimate_fazekas(load.regions, images.cutoffs) if images.cutoffs else None,
        lesions=load.lesions,
        struck_lesions=[
            describe(number, voxels, images.irregularity, images.regions, images.affine)
            for number, voxels in enumerate(masks.struck, start=1)
        ],
    )


def preview(images: ScanImages, correction: Correction) -> Preview:
    masks, shape = images.masks(correction), images.score.shape
    return Preview(
        **dict(measure(images, correction)),
        lesion_runs=[_runs(voxels, shape) for voxels in separate(masks.kept)],
        struck_runs=[n for voxels in separate(masks.removed) for n in _runs(voxels, shape)],
    )


def _runs(voxels: Voxels, shape: tuple[int, ...]) -> list[int]:
    places = np.sort(np.ravel_multi_index(tuple(voxels.T), shape, order="F"))
    starts = np.flatnonzero(np.diff(places, prepend=-2) != 1)
    runs = np.column_stack([places[starts], np.diff(starts, append=len(places))])
    return list(runs.ravel().tolist())
