"""Names for the array types that pass between steps."""

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]
Mask = NDArray[np.bool_]
Labels = NDArray[np.uint8]
Affine = NDArray[np.float64]
"""4 x 4, from voxel indices to RAS+ millimetres unless its name says otherwise."""
