"""A synthetic head scan whose lesions are known."""

from dataclasses import dataclass

import numpy as np

from lotsim.arrays import Affine, Image, Mask
from lotsim.scan import voxel_ml
from lotsim.synthetic.artefacts import add_bias, add_ghosts, add_noise
from lotsim.synthetic.contrasts import Contrast
from lotsim.synthetic.geometry import Triple, cut_vertex
from lotsim.synthetic.person import make_person
from lotsim.synthetic.scanner import Scanner

WHITE_MATTER_SIGNAL = 400


@dataclass(frozen=True)
class SyntheticHead:
    """Images and true masks on one grid. A mask holds the voxels that it at least half fills."""

    flair: Image
    affine: Affine
    lesions: Mask
    brain: Mask
    """With the ventricles and sulci."""
    ventricles: Mask
    """The lateral ventricles, without their temporal horns."""
    white_matter: Mask
    """With its lesions."""
    mass: Mask
    """The tumour or infarct, which is not part of `lesions`."""
    t1: Image | None = None
    t2: Image | None = None

    @property
    def lesion_volume_ml(self) -> float:
        return int(self.lesions.sum()) * voxel_ml(self.affine)


def synthetic_head(
    seed: int = 0,
    *,
    lesion_ml: float = 14,
    confluent_ml: float = 0,
    atrophy: float = 0,
    mass_ml: float = 0,
    spacing_mm: Triple = (0.9, 0.9, 6.5),
    tilt_deg: Triple = (0, 0, 0),
    cut_vertex_mm: float = 0,
    bias: float = 0.08,
    noise: float = 0.04,
    motion_mm: float = 0,
    stripped: bool = False,
    with_t1_t2: bool = False,
    visit: int = 0,
) -> SyntheticHead:
    """Scan a head made from the ICBM152 maps. The same arguments give the same scan.

    The person: `seed` sets the head's shape and where its lesions lie. `lesion_ml` is a load like
    that of MS, of foci and periventricular patches, and `confluent_ml` adds the confluent disease
    of old age. `atrophy`, from 0 to 1, widens ventricles and sulci. `mass_ml` adds one tumour or
    infarct on the right. Volumes are aims: thick slices lose small lesions and lesions overlap, so
    the truth is the result's `lesion_volume_ml`.

    The scan: `tilt_deg` turns the head about the RAS axes, and `cut_vertex_mm` drops the top
    slices. The bias field spans 1 - `bias` to 1 + `bias`, `noise` is an SD as a share of white
    matter's brightness, and `motion_mm` makes ghosts. Another `visit` has other bias and noise.
    """
    if min(lesion_ml, confluent_ml, mass_ml, noise) < 0 or not 0 <= atrophy <= 1:
        raise ValueError("Volumes and noise cannot be negative, and atrophy runs from 0 to 1.")
    if min(spacing_mm) <= 0:
        raise ValueError("The spacing must be positive.")
    person = make_person(seed, lesion_ml, confluent_ml, atrophy, mass_ml)
    scanner = Scanner(seed, spacing_mm, tilt_deg)
    contrasts: list[Contrast] = ["flair", "t1", "t2"] if with_t1_t2 else ["flair"]
    (share, *clean), (brain, ventricles, white, mass) = scanner.scan(
        [person.lesion_share, *map(person.image, contrasts)],
        [person.brain, person.ventricles, person.white > 0.5, person.mass],
    )

    images = {}
    for number, (contrast, image) in enumerate(zip(contrasts, clean, strict=True)):
        seeds = np.random.SeedSequence([seed, visit, number]).generate_state(3).tolist()
        image = add_bias(image, scanner.affine, bias, seed=seeds[0])
        if motion_mm:
            image = add_ghosts(image, scanner.affine, motion_mm, seed=seeds[1])
        image = np.rint(WHITE_MATTER_SIGNAL * add_noise(image, noise, seed=seeds[2]))
        if stripped:
            image *= brain
        images[contrast] = cut_vertex(image, scanner.affine, cut_vertex_mm)[0]

    def cut(mask: Mask) -> Mask:
        return cut_vertex(mask, scanner.affine, cut_vertex_mm)[0]

    return SyntheticHead(
        flair=images["flair"],
        affine=scanner.affine,
        lesions=cut((share >= 0.5) & ~mass & ~ventricles),
        brain=cut(brain),
        ventricles=cut(ventricles),
        white_matter=cut(white & ~ventricles),
        mass=cut(mass),
        t1=images.get("t1"),
        t2=images.get("t2"),
    )
