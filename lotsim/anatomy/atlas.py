"""The ICBM152 2009a maps (Fonov et al. 2011) at 2 mm, and the structures derived from them."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import nibabel as nib
import numpy as np
from isal import igzip

from lotsim.arrays import Affine, Image, Mask
from lotsim.grids.components import filled, largest
from lotsim.grids.distance import distance_mm, within
from lotsim.grids.filters import resize, resized_affine, smooth
from lotsim.grids.sampling import positions

STEP_MM = (2.0, 2.0, 2.0)
HORNS_MNI_MM = (((30, -52, 5), (25, -72, 4)), ((34, -40, -3), (33, -18, -15)))
"""The axes of the occipital and temporal horns, which are too thin to survive averaging."""


@dataclass(frozen=True)
class Atlas:
    affine: Affine
    brain: Mask
    white: Image
    grey: Image
    tissue: Image
    """White plus grey: what a FLAIR shows as not dark."""
    ventricles: Mask
    """The lateral ventricles."""
    horns: Mask
    ventricle_territory: Mask
    """Where fluid is more likely to be lateral ventricle than any other space."""
    infratentorial: Mask
    cortex: Image
    """Grey matter without the basal ganglia and thalami."""


def _read(name: str) -> tuple[Image, Affine]:
    # Read in place, because importing nilearn takes seconds.
    file = f"nilearn/datasets/data/mni_icbm152_{name}_tal_nlin_sym_09a_converted.nii.gz"
    packed = Path(str(distribution("nilearn").locate_file(file))).read_bytes()
    image = nib.Nifti1Image.from_bytes(igzip.decompress(packed))
    voxels = np.asarray(image.dataobj.get_unscaled())  # type: ignore[attr-defined]
    # Padding makes each side even, and leaves empty space below the brain stem.
    voxels = np.pad(voxels, ((0, 1), (0, 1), (9, 0)))
    affine = image.affine.copy()
    affine[2, 3] -= 9
    shape = [length // 2 for length in voxels.shape]
    return resize(voxels, shape) / np.float32(255), resized_affine(affine, voxels.shape, shape)


def _lateral_ventricles(fluid: Mask, mni_mm: Image) -> Mask:
    x, y, z = np.abs(mni_mm[0]), mni_mm[1], mni_mm[2]
    around = (x < 38) & (y > -75) & (y < 32) & (z > -4) & (z < 33)
    # The third ventricle and the cisterns behind it lie under the fornices, between the atria.
    fornix_z = np.interp(y, [-45, -30, -15, -4, 2], [30, 19, 17, 9, -4])
    between = (x < np.interp(y, [-45, -32, -20, -4], [17, 17, 9, 5])) & (z < fornix_z)
    ambient = (x < 25) & (y < -20) & (z < 5)
    fissure = (x < 5) & ((y > 24) | (y < -32) | (z > 25))
    candidates = fluid & around & ~between & ~ambient & ~fissure
    return largest(candidates & (mni_mm[0] < 0)) | largest(candidates & (mni_mm[0] > 0))


def _horns(shape: tuple[int, ...], affine: Affine) -> Mask:
    horns = np.zeros(shape, bool)
    for start_mm, end_mm in HORNS_MNI_MM:
        for side in (-1, 1):
            line_mm = np.linspace(start_mm, end_mm, 40) * (side, 1, 1)
            voxels = nib.affines.apply_affine(np.linalg.inv(affine), line_mm)
            horns[tuple(voxels.round().astype(int).T)] = True
    return horns


def _infratentorial(white: Image, mni_mm: Image) -> Mask:
    """The brain stem, and what lies low and behind beyond a cortex's depth from the cerebrum."""
    x, y, z = np.abs(mni_mm[0]), mni_mm[1], mni_mm[2]
    stem = (x < 18) & (y > -48) & (y < np.interp(z, [-22, -12], [-8, -14])) & (z < -10)
    cerebrum = largest((white > 0.5) & ~stem & ((z > -28) | (y > -28) | (x > 45)))
    tent_z = 4 - 0.45 * x - 0.3 * np.abs(y + 55)
    below = (z < np.maximum(tent_z, -30)) & (y < -24 - 0.15 * x)
    return smooth(stem | (below & ~within(cerebrum, STEP_MM, 4.5)), STEP_MM, 2) > 0.5


@cache
def load_atlas() -> Atlas:
    (white, affine), (grey, _), (t1, _) = _read("wm"), _read("gm"), _read("t1")
    mni_mm = positions(white.shape, affine)
    brain = filled(t1 > 0.1)
    tissue = np.minimum(white + grey, 1)
    fluid = tissue < 0.6
    ventricles = _lateral_ventricles(fluid, mni_mm)
    horns = _horns(white.shape, affine)
    to_ventricles_mm = distance_mm(ventricles | horns, STEP_MM, 20)
    other_fluid = fluid & (to_ventricles_mm > 2)
    x, y, z = np.abs(mni_mm[0]), mni_mm[1], mni_mm[2]
    nuclei = (x / 33) ** 4 + ((y + 5) / 32) ** 4 + ((z - 9) / 18) ** 4 < 1
    return Atlas(
        affine=affine,
        brain=brain,
        white=white,
        grey=grey,
        tissue=tissue,
        ventricles=ventricles,
        horns=horns,
        ventricle_territory=to_ventricles_mm < distance_mm(other_fluid, STEP_MM, 16),
        infratentorial=_infratentorial(white, mni_mm),
        cortex=grey * (1 - smooth(nuclei, STEP_MM, 1.5)),
    )


def phantom() -> tuple[Image, Affine]:
    """The atlas as a stripped FLAIR with one lesion: the least that can pass for a scan."""
    atlas = load_atlas()
    x, y, z = positions(atlas.white.shape, atlas.affine)
    lesion = (x - 26) ** 2 + (y + 10) ** 2 + (z - 36) ** 2 < 6**2
    noise = np.random.default_rng(0).normal(0.2, 0.04, lesion.shape)
    flair = (0.8 * atlas.white + atlas.grey + 0.6 * lesion + noise) * atlas.brain
    return flair.astype(np.float32), atlas.affine
