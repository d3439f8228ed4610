"""Connected parts of a mask."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from lotsim.arrays import Mask

ANY_TOUCH = np.ones((3, 3, 3), bool)
"""Voxels that share a face, an edge or a corner belong to one lesion."""


def label(mask: Mask, *, corners: bool = True) -> tuple[NDArray[np.int32], int]:
    labels, count = ndimage.label(mask, ANY_TOUCH if corners else None)
    return labels, count


def largest(mask: Mask) -> Mask:
    labels, count = label(mask, corners=False)
    if count == 0:
        return mask
    found: Mask = labels == np.bincount(labels[mask]).argmax()
    return found


def touching(mask: Mask, seeds: Mask, *, corners: bool = True) -> Mask:
    """The parts of `mask` that hold a seed."""
    labels, count = label(mask, corners=corners)
    keep = np.zeros(count + 1, bool)
    keep[labels[seeds & mask]] = True
    return keep[labels]


def filled(mask: Mask) -> Mask:
    """`mask` with the holes of each axial slice closed."""
    in_plane = np.zeros((3, 3, 3), bool)
    in_plane[1, :, 1] = in_plane[:, 1, 1] = True
    labels, count = ndimage.label(~mask, in_plane)
    keep = np.ones(count + 1, bool)
    keep[labels[[0, -1]]] = keep[labels[:, [0, -1]]] = False
    keep[0] = True
    found: Mask = keep[labels]
    return found
