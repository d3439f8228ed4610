"""From whatever a user sends to one `Scan`, or to a refusal that names the cause."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lotsim.arrays import Image
from lotsim.errors import RefusedInputError
from lotsim.io import grids, intensities
from lotsim.io.nifti import read_nifti
from lotsim.io.sources import Inventory, take_inventory
from lotsim.limits import DEFAULT_LIMITS, Limits
from lotsim.scan import Scan, spacing_mm


def read_scan(
    source: Path | Sequence[Path],
    *,
    series: str | None = None,
    require_flair: bool = True,
    limits: Limits = DEFAULT_LIMITS,
) -> Scan:
    """Read a NIfTI file or a DICOM series from files, folders and zip archives.

    `series` names a DICOM series by UID, number or description. With `require_flair` the scan is
    made ready for analysis: other DICOM contrasts are refused, the grid must fit a head, and no
    value is negative. Without it, any MR contrast is read and its values are kept.
    """
    scan = _read(source, series, require_flair, limits)
    warnings = [*scan.warnings, *intensities.zero_missing(scan.voxels)]
    if require_flair:
        warnings += intensities.zero_background(scan.voxels)
    intensities.check_not_constant(scan.voxels)
    if require_flair:
        grids.check_head_sized(scan)
    return replace(scan, warnings=tuple(warnings))


def read_companion(path: Path, scan: Scan, name: str, limits: Limits = DEFAULT_LIMITS) -> Image:
    """Read a further image or a mask that lies on the grid of `scan`, in its axis order."""
    try:
        other = _read(path, None, False, limits)
    except RefusedInputError as error:
        raise RefusedInputError(error.code, f"{name}: {error.message}") from None
    voxels = grids.onto_grid_of(scan, other)
    if voxels is None:
        theirs, ours = _describe_grid(other), _describe_grid(scan)
        fault = (
            "its position or orientation differs"
            if theirs == ours
            else f"it has {theirs}, and the FLAIR has {ours}"
        )
        raise RefusedInputError(
            "grid_mismatch",
            f"{name} is on another grid than the FLAIR: {fault}. Resample it onto the FLAIR.",
        )
    intensities.zero_missing(voxels)
    return voxels.copy(order="K")


def _describe_grid(scan: Scan) -> str:
    return f"{grids.by(scan.voxels.shape)} voxels of {grids.by(spacing_mm(scan.affine))} mm"


def _read(
    source: Path | Sequence[Path], series: str | None, require_flair: bool, limits: Limits
) -> Scan:
    paths = [Path(source)] if isinstance(source, str | os.PathLike) else list(map(Path, source))
    with take_inventory(paths, limits) as inventory:
        niftis = inventory.of_kind("nifti")
        if inventory.of_kind("dicom"):
            # Imported here, since a NIfTI job should not pay for it.
            from lotsim.io.dicom.reader import read_dicom

            # A NIfTI file among slices is a converter's copy or a mask; the slices are the source.
            if scan := read_dicom(inventory, series, require_flair):
                return scan
        if len(niftis) > 1:
            raise RefusedInputError(
                "several_images", f"The input holds {len(niftis)} NIfTI files. Send one alone."
            )
        if not niftis:
            raise _no_image(inventory)
        return read_nifti(niftis[0], limits, inventory.sent_bytes if require_flair else None)


def _no_image(inventory: Inventory) -> RefusedInputError:
    if inventory.unopened:
        return inventory.unopened[0]
    if inventory.of_kind("dicom"):
        return RefusedInputError(
            "no_images",
            "The DICOM files hold no scanner image, only reports, results or the like. "
            "Send the FLAIR series.",
        )
    if not inventory.size_bytes:
        return RefusedInputError("empty_input", "The input is empty. Send a NIfTI or DICOM scan.")
    return RefusedInputError(
        "unknown_format",
        "The input is neither NIfTI nor DICOM. Send a .nii or .nii.gz file, or DICOM images as "
        "files, a folder or a zip.",
    )
