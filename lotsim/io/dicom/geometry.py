"""Order a stack's slices and fit one grid to their positions. No thickness tag is believed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lotsim.arrays import Affine
from lotsim.errors import RefusedInputError
from lotsim.io.dicom.catalogue import Frame
from lotsim.io.dicom.stacks import Stack

LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
"""Its own inverse."""

# Positions are sometimes rounded to one decimal.
_ROUNDING_MM = 0.11
_SAME_POSITION_STEPS = 0.1
_UNEVEN_STEPS = 0.1
_GAP_STEPS = 1.5
_ORTHONORMAL_TOLERANCE = 0.02
# Cosines rounded to two decimals tilt the normal by up to this much.
_TILT_TOLERANCE = 0.01


@dataclass(frozen=True)
class Layout:
    slices: list[list[Frame]]
    """In order along the normal; more than one frame where a slice came twice."""
    affine: Affine
    """From column, row and slice."""


def _in_plane_axes(frames: list[Frame]) -> NDArray[np.float64]:
    """The directions of a row and of a column, made exactly orthonormal."""
    stated = np.median([frame.orientation_lps for frame in frames], axis=0).reshape(2, 3)
    if not np.allclose(stated @ stated.T, np.eye(2), atol=_ORTHONORMAL_TOLERANCE):
        raise RefusedInputError(
            "bad_geometry", "The slices' orientation is impossible. Export the series again."
        )
    left, _, right = np.linalg.svd(stated, full_matrices=False)
    return np.asarray(left @ right, dtype=np.float64)


def _group(frames: list[Frame], normal: NDArray[np.float64]) -> list[list[Frame]]:
    depths_mm = np.array([frame.position_lps for frame in frames]) @ normal
    order = np.argsort(depths_mm, kind="stable")
    steps_mm = np.diff(depths_mm[order], prepend=-np.inf)
    distinct_mm = steps_mm[1:][steps_mm[1:] > _ROUNDING_MM]
    typical_mm = float(np.median(distinct_mm)) if distinct_mm.size else 1.0
    slices: list[list[Frame]] = []
    for index, step_mm in zip(order, steps_mm, strict=True):
        if step_mm > min(_ROUNDING_MM, _SAME_POSITION_STEPS * typical_mm):
            slices.append([])
        slices[-1].append(frames[index])
    return slices


def _check_no_gap(depths_mm: NDArray[np.float64]) -> None:
    steps_mm = np.diff(depths_mm)
    step_mm = float(np.quantile(steps_mm, 0.5, method="lower"))
    for gap in np.flatnonzero(steps_mm > _GAP_STEPS * step_mm + _ROUNDING_MM)[:1]:
        missing = round(steps_mm[gap] / step_mm) - 1
        raise RefusedInputError(
            "missing_slice",
            f"{'A slice is' if missing == 1 else f'{missing} slices are'} missing: there is a gap "
            f"of {steps_mm[gap]:.1f} mm between slices {gap + 1} and {gap + 2} (at "
            f"{depths_mm[gap]:.1f} and {depths_mm[gap + 1]:.1f} mm), where the others are "
            f"{step_mm:.1f} mm apart. Send the whole series again.",
        )


def lay_out(stack: Stack) -> Layout:
    axes = _in_plane_axes(stack.frames)
    normal = np.cross(*axes)
    slices = _group(stack.frames, normal)
    if len(slices) < 2:
        raise RefusedInputError(
            "single_slice", "The series holds a single slice. Send the whole 3D series."
        )
    positions = np.array([np.mean([f.position_lps for f in twins], axis=0) for twins in slices])
    _check_no_gap(positions @ normal)
    from_middle = np.arange(len(slices)) - (len(slices) - 1) / 2
    centred = positions - positions.mean(axis=0)
    step = from_middle @ centred / (from_middle @ from_middle)
    step_mm = float(step @ normal)
    between_rows_mm, between_columns_mm = np.median(
        [frame.pixel_spacing_mm for frame in stack.frames], axis=0
    )
    misfit = centred - np.outer(from_middle, step)
    if np.abs(misfit @ normal).max() > max(_ROUNDING_MM, _UNEVEN_STEPS * step_mm):
        steps_mm = np.diff(positions @ normal)
        raise RefusedInputError(
            "uneven_spacing",
            f"The slices are unevenly spaced, from {steps_mm.min():.2f} to {steps_mm.max():.2f} "
            "mm apart, so voxels have no one volume. Send one evenly spaced stack.",
        )
    if np.abs(misfit @ axes.T).max() > max(_ROUNDING_MM, between_rows_mm / 2):
        raise RefusedInputError(
            "inconsistent_slices",
            "The slices are shifted against each other within their plane. Send one stack alone.",
        )
    if min(between_rows_mm, between_columns_mm) <= 0:
        raise RefusedInputError(
            "bad_geometry", "The pixel spacing is not positive. Export the series again."
        )
    drift = np.linalg.norm(axes @ step)
    if drift <= max(_TILT_TOLERANCE * step_mm, _ROUNDING_MM / len(slices)):
        step = normal * step_mm
    affine = np.eye(4)
    affine[:3] = np.column_stack(
        [
            axes[0] * between_columns_mm,
            axes[1] * between_rows_mm,
            step,
            positions.mean(axis=0) + from_middle[0] * step,
        ]
    )
    return Layout(slices, LPS_TO_RAS @ affine)
