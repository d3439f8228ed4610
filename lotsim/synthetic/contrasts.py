"""How bright each tissue is, with white matter at 1."""

from typing import Literal, NamedTuple

Contrast = Literal["flair", "t1", "t2"]


class Signals(NamedTuple):
    grey: float
    fluid: float
    fat: float
    muscle: float
    marrow: float
    lesion_gain: float
    """A lesion's departure from white matter, as a multiple of the one it has on FLAIR."""


BONE = 0.12

# FLAIR fluid and fat are as measured on 1.5 T scans of MS3SEG (Bashiri Bawil et al.): 0.16 to
# 0.27, and 2.0 to 2.9. The other values are matched to real scans by eye.
SIGNALS: dict[Contrast, Signals] = {
    "flair": Signals(grey=1.2, fluid=0.2, fat=2.4, muscle=0.6, marrow=0.9, lesion_gain=1),
    "t1": Signals(grey=0.72, fluid=0.25, fat=1.9, muscle=0.6, marrow=0.9, lesion_gain=-0.5),
    "t2": Signals(grey=1.35, fluid=3.0, fat=2.0, muscle=0.5, marrow=0.9, lesion_gain=1.5),
}
