"""The images that a model works on."""

from collections.abc import Sequence

from lotsim.anatomy.model import Anatomy
from lotsim.arrays import Image
from lotsim.errors import InvalidOptionError
from lotsim.methods.model_card import Contrast


def contrast(anatomy: Anatomy, name: Contrast) -> Image:
    image = anatomy.t1 if name == "t1" else anatomy.t2
    if image is None:
        raise InvalidOptionError("missing_input", f"{name}: a {name.upper()} image is needed.")
    return image


def contrasts(anatomy: Anatomy, inputs: Sequence[Contrast]) -> list[Image]:
    """The FLAIR, then the others, each without its bias field and with white matter at 1."""
    return [anatomy.flair, *(contrast(anatomy, name) for name in inputs)]
