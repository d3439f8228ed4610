"""`sslm`: an ensemble of semi-supervised large-margin classifiers (Qin et al. 2018)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image, Mask
from lotsim.grids.filters import bounding_box
from lotsim.methods.interface import LesionMap, Run
from lotsim.methods.lesion_prior import prior_at, stored_prior
from lotsim.methods.model_file import read_model
from lotsim.methods.sslm import crf, labels
from lotsim.methods.sslm.ensemble import vote
from lotsim.methods.territory import hyperintense, white_territory

THRESHOLD = 0.5
DOUBT = 0.1
"""A unanimous vote is this far from certain, or neither atlas nor neighbours could overrule it."""


def with_atlas(vote: Image, atlas: Image) -> Image:
    """Equation 9."""
    both = vote * atlas
    return np.asarray(both / (both + (1 - vote) * (1 - atlas)), np.float32)


def _atlas(anatomy: Anatomy, region: Mask, run: Run) -> Image:
    """One half where lesions are as common as in the region on average, and else more or less."""
    if run.model:
        prior = stored_prior(read_model(run.model), run.options.age_years)
        frequency = prior_at(prior, anatomy.mni_mm[:, region]) + np.float32(1e-4)
    else:
        # Lesions favour deep white matter, and most of all that around the ventricles.
        near = np.exp(-anatomy.ventricle_distance_mm[region] / 8)
        frequency = (anatomy.white_prior[region] ** 2 + np.float32(0.01)) * (near + 0.2)
    atlas: Image = frequency / (frequency + frequency.mean())
    return atlas


def _patches(flair: Image, where: Mask) -> Image:
    # Fluid is raised to the darkest tissue, or the ventricles' edges would be the outliers.
    padded = np.pad(flair.clip(min=0.9), ((1, 1), (1, 1), (0, 0)), mode="edge")
    return sliding_window_view(padded, (3, 3), axis=(0, 1))[where].reshape(-1, 9)


def find_lesions(anatomy: Anatomy, run: Run) -> LesionMap:
    region, flair = white_territory(anatomy, run), anatomy.flair
    lesion, normal = labels.sure_by_intensity(anatomy, region)
    marked_lesion = marked_normal = np.zeros_like(region)
    if "scribbles" in run.companions:
        marked_lesion, marked_normal = labels.scribbled(anatomy, run.companions["scribbles"])
        lesion = marked_lesion if marked_lesion.any() else lesion & ~marked_normal
        normal = marked_normal if marked_normal.any() else normal & ~marked_lesion
    candidates = region & hyperintense(anatomy)
    votes = np.zeros_like(flair)
    score = np.zeros_like(flair)
    if lesion.any() and normal.any() and candidates.any():
        share = lesion.sum() / (lesion.sum() + normal.sum())
        patches, *guides = (_patches(flair, where) for where in (region, lesion, normal))
        votes[candidates] = vote(
            patches, candidates[region], guides[0], guides[1], share, run.options
        )
        score[region] = votes[region].clip(DOUBT, 1 - DOUBT)
        if "atlas" in run.options.refinement:
            score[region] = with_atlas(score[region], _atlas(anatomy, region, run))
        if "crf" in run.options.refinement:
            box = bounding_box(region)
            score[box] = crf.refine(score[box], flair[box], region[box], anatomy.grid.spacing_mm)
        score *= candidates
    score[marked_lesion], score[marked_normal] = 1, 0
    return LesionMap(votes, score, THRESHOLD)
