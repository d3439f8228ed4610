"""`lotsim convert`: the reader alone."""

from pathlib import Path
from typing import Annotated

import typer

from lotsim import InvalidOptionError


def convert(
    source: Annotated[
        Path,
        typer.Argument(metavar="INPUT", help="A NIfTI file, a DICOM file or folder, or a zip."),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The .nii.gz or .nii file to write.")
    ],
    series: Annotated[
        str | None, typer.Option(help="DICOM series to use, by UID, number or description.")
    ] = None,
) -> None:
    """Convert one MR series of any contrast to NIfTI. From a whole study, take the FLAIR."""
    from lotsim.io import is_own_nifti, read_scan, write_nifti

    if not output.name.lower().endswith((".nii", ".nii.gz")):
        raise InvalidOptionError("invalid_option", "output: the name must end in .nii.gz or .nii.")
    occupied = output.exists() and output.stat().st_size > 0
    if occupied and (output.samefile(source) or not is_own_nifti(output)):
        raise InvalidOptionError("output_exists", f"{output} exists. Choose another name.")
    scan = read_scan(source, series=series, require_flair=False)
    output.parent.mkdir(parents=True, exist_ok=True)
    write_nifti(output, scan.voxels, scan.affine)
    for warning in scan.warnings:
        typer.echo(f"Warning ({warning.code}): {warning.message}", err=True)
    summary = scan.summary()
    shape = " x ".join(map(str, summary.shape))
    spacing = " x ".join(f"{mm:.3g}" for mm in summary.spacing_mm)
    typer.echo(f"Wrote {output}: {shape} voxels of {spacing} mm.")
    if scan.dicom:
        typer.echo(scan.dicom.chosen_because)
