"""From a scan to its anatomy."""

from collections.abc import Mapping

import numpy as np

from lotsim.anatomy import fluid, gates, intensity
from lotsim.anatomy.coverage import coverage
from lotsim.anatomy.deformation import deform
from lotsim.anatomy.model import REACH_MM, Anatomy
from lotsim.anatomy.placement import TISSUE_LEVEL, place_head
from lotsim.anatomy.priors import priors_at
from lotsim.arrays import Image, Mask
from lotsim.compute import in_parallel
from lotsim.grids.components import filled
from lotsim.grids.distance import distance_mm
from lotsim.grids.working import WorkingGrid
from lotsim.scan import Scan

LEAST_WHITE_PRIOR = 0.1


def _scaled_like_flair(image: Image | None, grid: WorkingGrid, white: Mask) -> Image | None:
    if image is None:
        return None
    return intensity.flattened_in(grid.from_input(image), white, grid.spacing_mm)


def find_anatomy(scan: Scan, companions: Mapping[str, Image] | None = None) -> Anatomy:
    """`companions` holds the caller's images on the scan's grid, named as in `Companions`."""
    given = companions or {}
    gates.require_measurable_grid(scan)
    placed = place_head(scan, given.get("brain_mask"))
    grid, brain, rough, fit = placed.grid, placed.brain, placed.rough, placed.fit
    spacing = grid.spacing_mm
    gates.require_fit(fit.to_mni, fit.correlation)
    mni_mm = deform(placed.tissue, grid.affine, fit.to_mni)
    priors = priors_at(mni_mm, brain)
    gates.require_white_matter(rough, priors.white, grid.affine)

    flair = intensity.flattened(rough, brain, priors.white, spacing)
    dark = flair < fluid.CSF_BELOW
    csf = brain & (grid.from_input(given["csf_mask"] > 0.5) > 0.5 if "csf_mask" in given else dark)
    ventricles = fluid.lateral_ventricles(csf | (dark & brain), priors, spacing)
    if "nawm_mask" in given:
        # Lesions are the holes in a mask of normal-appearing white matter.
        white_matter = filled((grid.from_input(given["nawm_mask"] > 0.5) > 0.5) | ventricles)
    else:
        white_matter = priors.white > LEAST_WHITE_PRIOR
    core = priors.white > 0.8
    white_sd = intensity.peak(flair[core], intensity.NORMAL_BELOW).sd
    normal_white = core & (np.abs(flair - 1) < 2 * white_sd)
    sulci = fluid.sulci(csf, brain, ventricles, priors.white)
    ventricle_distance_mm, sulcus_distance_mm = in_parallel(
        lambda mask: distance_mm(mask, spacing, REACH_MM), (ventricles, sulci)
    )
    return Anatomy(
        grid=grid,
        acquired=placed.acquired,
        flair=flair,
        white_sd=white_sd,
        grey_level=float(np.median(flair[(priors.cortex > 0.6) & (flair > TISSUE_LEVEL)])),
        t1=_scaled_like_flair(given.get("t1"), grid, normal_white),
        t2=_scaled_like_flair(given.get("t2"), grid, normal_white),
        brain=brain,
        csf=csf,
        ventricles=ventricles,
        white_matter=white_matter & brain & ~csf,
        infratentorial=priors.infratentorial > 0.5,
        white_prior=priors.white,
        cortex_prior=priors.cortex,
        mni_mm=mni_mm,
        to_mni=fit.to_mni,
        ventricle_distance_mm=ventricle_distance_mm,
        sulcus_distance_mm=sulcus_distance_mm,
        atlas_correlation=fit.correlation,
        coverage=coverage(placed),
        notices=tuple(placed.notices),
    )
