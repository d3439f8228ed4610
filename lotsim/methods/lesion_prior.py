"""How often a population has a lesion at each place in the atlas, overall and by age."""

import numpy as np

from lotsim.arrays import Image
from lotsim.grids.sampling import sample
from lotsim.methods.model_file import Model, damaged

STEP_MM = 4.0
SHAPE = (46, 55, 46)
CORNER_MNI_MM = (-90, -126, -72)


def prior_voxels(mni_mm: Image) -> Image:
    """The (3, n) positions on the prior's grid."""
    return (mni_mm - np.array(CORNER_MNI_MM, np.float32)[:, None]) / np.float32(STEP_MM)


def prior_at(prior: Image, mni_mm: Image) -> Image:
    values: Image = sample(prior[..., None], prior_voxels(mni_mm))[0]
    return values


def stored_prior(model: Model, age_years: float | None) -> Image:
    """That of the nearest age group or, with no age, of everyone."""
    if age_years is None:
        prior = model.array("prior", np.float32, *SHAPE)
    else:
        ages = model.array("prior.age_years", np.float32, None)
        by_age = model.array("prior.by_age", np.float32, len(ages), *SHAPE)
        prior = by_age[np.abs(ages - age_years).argmin()]
    if prior.min() < 0 or prior.max() > 1.001:
        raise damaged("its lesion prior is not a probability")
    return prior
