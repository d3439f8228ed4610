"""Finding the brain in a head, with deepbet's coarse network (Fisch et al. 2024)."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from importlib.metadata import distribution
from typing import TYPE_CHECKING

import numpy as np

from lotsim.arrays import Affine, Image, Mask
from lotsim.compute import Device, run_network
from lotsim.errors import RefusedInputError
from lotsim.grids.components import filled, largest
from lotsim.grids.filters import Box, bounding_box, resize, resized_affine, shape_at
from lotsim.scan import spacing_mm, voxel_ml

if TYPE_CHECKING:
    from torch import Tensor

NETWORK_SHAPE = (96, 96, 96)
"""It was trained at 128, where on FLAIR it takes twice as long and keeps more scalp."""
NETWORK_STEP_MM = 2.0
MARGIN_MM = 25
CUT_SHARE = 0.4
"""A last slice with this share of the head's widest section has brain in it."""
LARGEST_STRIPPED_ML = 2300
"""Above any brain, even one scaled to fill the MNI template, and below any whole head."""


@cache
def _network_on(device: Device) -> Callable[["Tensor"], "Tensor"]:
    import torch
    from torch.jit import optimized_execution  # type: ignore[attr-defined]

    path = distribution("deepbet").locate_file("data/models/bbox_model.pt")
    with warnings.catch_warnings():
        # The weights ship as TorchScript, which torch now calls deprecated.
        warnings.simplefilter("ignore")
        model = torch.jit.load(str(path), map_location=device).eval()
        if device == "cpu":
            # This moves the convolutions to oneDNN, which takes a third of the time.
            model = torch.jit.optimize_for_inference(model)

    def probability(cube: "Tensor") -> "Tensor":
        with optimized_execution(False):
            found: Tensor = model(cube[None, None])[0, 1]
        return found

    return probability


def load_network() -> Callable[[Image], Image]:
    """From a cube of `NETWORK_SHAPE` to the probability of brain."""
    return partial(run_network, _network_on)


def _no_brain() -> RefusedInputError:
    return RefusedInputError(
        "no_brain", "No brain was found in this image. Send a FLAIR scan of a whole head."
    )


def _brain_probability(voxels: Image, box: Box, *, mirrored: bool) -> Image:
    part = voxels[box]
    cube = resize(part, NETWORK_SHAPE)
    low, high = np.percentile(cube[::2, ::2, ::2], [0.5, 99.5]).astype(np.float32)
    if high <= low:
        raise _no_brain()
    cube = np.clip((cube - low) / (high - low), 0, 1)
    # The scaling that the network was trained with.
    cube = (cube - cube.mean()) / cube.std() * 0.226 + 0.449
    side = slice(None, None, -1 if mirrored else 1)
    found = np.zeros(voxels.shape, np.float32)
    # The smallest probabilities are denormal floats, which are very slow to multiply.
    probability = np.maximum(load_network()(cube[side].copy())[side], np.float32(1e-9))
    found[box] = resize(probability, part.shape)
    return found


def _box_around(mask: Mask, affine: Affine, margin_mm: float) -> Box:
    if not mask.any():
        raise _no_brain()
    return bounding_box(mask, [round(margin_mm / step) for step in spacing_mm(affine)])


def _already_stripped(voxels: Image, affine: Affine) -> Mask | None:
    """The signal, if it is no larger than a brain and has no dark skull inside its outline."""
    signal = voxels > 0.01 * np.percentile(voxels[::2, ::2], 99.5)
    if signal.sum() * voxel_ml(affine) > LARGEST_STRIPPED_ML or signal.mean() > 0.75:
        return None
    outline = filled(largest(signal))
    if not outline.any() or outline.sum() * voxel_ml(affine) > LARGEST_STRIPPED_ML:
        return None
    return outline


def _padding_at_cuts(head: Mask, affine: Affine) -> list[list[int]]:
    """Room beyond each face of the image that cuts through the head, except at the neck."""
    padding = []
    for axis, step_mm in enumerate(spacing_mm(affine)):
        areas = head.sum(axis=tuple({0, 1, 2} - {axis}))
        room = round(MARGIN_MM / step_mm)
        padding.append([room * bool(areas[end] > CUT_SHARE * areas.max()) for end in (0, -1)])
    padding[2][0] = 0
    return padding


def find_brain(voxels: Image, affine: Affine) -> Mask:
    """Brain with its ventricles and sulci, for an image in axial order with a zero background."""
    outline = _already_stripped(voxels, affine)
    # The network sees no finer detail than this, so a 3D scan is made smaller first.
    is_3d = max(spacing_mm(affine)) < NETWORK_STEP_MM
    shape = shape_at(voxels.shape, affine, NETWORK_STEP_MM) if is_3d else voxels.shape
    looks = _looks(resize(voxels, shape), resized_affine(affine, voxels.shape, shape))
    first = next(looks)
    if outline is not None:
        # A slab through a small head can pass for stripped; the network then finds far less brain.
        inside = resize(outline, shape) > 0.5
        if (first & inside).sum() > 0.8 * inside.sum():
            return outline
    brain = resize(next(looks), voxels.shape) > 0.5
    if not brain.any():
        raise _no_brain()
    return brain


def _looks(voxels: Image, affine: Affine) -> Iterator[Mask]:
    """The network's first mask and then, if it is asked for, a better one."""
    coarse = resize(voxels, shape_at(voxels.shape, affine, 4))
    head = resize(largest(coarse > 0.1 * np.percentile(coarse, 99)), voxels.shape) > 0.5
    # The network closes every brain inside its image. It would take the last slices of a cut
    # head for scalp, and the rest would then pass for a whole brain.
    padding = _padding_at_cuts(head, affine)
    imaged = tuple(slice(low, low + n) for (low, _), n in zip(padding, head.shape, strict=True))
    if np.any(padding):
        voxels, head = np.pad(voxels, padding, "edge"), np.pad(head, padding, "edge")
    first = _brain_probability(voxels, _box_around(head, affine, 12), mirrored=False)
    brain = largest(first > 0.5)
    yield brain[imaged]
    # A second look, without the neck and mirrored, evens out the network's own errors.
    second = _brain_probability(voxels, _box_around(brain, affine, MARGIN_MM), mirrored=True)
    yield filled(largest(first + second > 1))[imaged]
