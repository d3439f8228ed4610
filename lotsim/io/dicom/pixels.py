"""Decode the chosen slices into one volume."""

import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydicom import Dataset
from pydicom.pixels.decoders.base import get_decoder
from pydicom.pixels.processing import apply_modality_lut
from pydicom.pixels.utils import pixel_array
from pydicom.uid import UID, RLELossless

from lotsim.arrays import Image
from lotsim.errors import RefusedInputError
from lotsim.io.dicom.catalogue import Frame
from lotsim.io.dicom.geometry import Layout
from lotsim.io.dicom.parsing import Header, read_header, read_pixel_data
from lotsim.io.dicom.values import frame_headers, number, text
from lotsim.io.sources import Member

_MAX_BYTES_PER_PIXEL = 4
_DECODER_SECONDS = 300
_DECODER_BASE_BYTES = 2**29
# How libjpeg says that it made up part of an image.
_DECODER_COMPLAINTS = (b"corrupt jpeg", b"premature end")
_RLE_RATIO = 64


@dataclass(frozen=True)
class Decoded:
    voxels: Image
    headers: tuple[Dataset, ...]
    """One for each slice. That of a frame in a multi-frame image has `ReferencedFrameNumber`."""
    sha256: str


def damaged_slice() -> RefusedInputError:
    return RefusedInputError(
        "damaged_slice",
        "A DICOM file of the series is truncated or damaged. Send the whole series again.",
    )


def _check_decodable(syntax: UID) -> None:
    try:
        available = get_decoder(syntax).is_available
    except RuntimeError:
        available = False
    if not available:
        raise RefusedInputError(
            "unsupported_compression",
            f"The transfer syntax {syntax.name[:80]!r} cannot be decoded. Send it uncompressed.",
        )


def _decode_apart(datasets: list[Dataset], pixels: int) -> Iterator[NDArray[Any]]:
    program = Path(__file__).with_name("jpeg_process.py")
    max_bytes = _DECODER_BASE_BYTES + 3 * _MAX_BYTES_PER_PIXEL * pixels
    with TemporaryDirectory() as folder:
        arrays = Path(folder, "arrays")
        run = subprocess.run(
            [sys.executable, "-P", program, str(max_bytes), arrays],
            input=pickle.dumps(datasets),
            capture_output=True,
            timeout=_DECODER_SECONDS,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            check=True,
        )
        if any(complaint in run.stderr.lower() for complaint in _DECODER_COMPLAINTS):
            raise damaged_slice()
        with arrays.open("rb") as stream:
            for _ in datasets:
                yield np.load(stream)


def _decode(
    files: dict[Member, Frame], parsed: dict[Member, Header], digests: set[bytes]
) -> Iterator[tuple[Member, NDArray[Any]]]:
    compressed: dict[Member, Dataset] = {}
    compressed_pixels = 0
    for member, frame in files.items():
        pixels = frame.frames_in_file * frame.shape[0] * frame.shape[1]
        dataset, digest = read_pixel_data(member, parsed[member], pixels * _MAX_BYTES_PER_PIXEL)
        digests.add(digest)
        syntax = dataset.file_meta.TransferSyntaxUID
        _check_decodable(syntax)
        if dataset.SamplesPerPixel != 1:
            raise damaged_slice()
        if syntax.is_compressed and syntax != RLELossless:
            compressed[member] = dataset
            compressed_pixels += pixels
            continue
        stored_bytes = len(dataset.get("PixelData", b""))
        expected_bytes = pixels * dataset.BitsAllocated // 8
        # pydicom would drop the excess, and wrong dimensions would then pass as a sheared image.
        if not syntax.is_compressed and stored_bytes >= expected_bytes + frame.shape[1]:
            raise damaged_slice()
        if syntax == RLELossless and stored_bytes * _RLE_RATIO < expected_bytes:
            raise damaged_slice()
        yield member, pixel_array(dataset)
    if compressed:
        arrays = _decode_apart(list(compressed.values()), compressed_pixels)
        yield from zip(compressed, arrays, strict=True)


def _real_values(stored: NDArray[Any], header: Dataset) -> Image:
    if "ModalityLUTSequence" in header:
        return np.asarray(apply_modality_lut(stored, header), np.float32)
    slope, intercept = number(header, "RescaleSlope"), number(header, "RescaleIntercept")
    if (slope is None and text(header, "RescaleSlope")) or (
        intercept is None and text(header, "RescaleIntercept")
    ):
        raise damaged_slice()
    if slope in (None, 1) and not intercept:
        return stored.astype(np.float32)
    return np.asarray(stored.astype(np.float64) * (slope or 1) + (intercept or 0), np.float32)


def _make_air_dark(planes: Image, headers: tuple[Dataset, ...]) -> None:
    """Undo MONOCHROME1. Writers invert about different values, so air is taken as the zero."""
    scaled_alike: dict[tuple[str, str], list[Image]] = {}
    for plane, header in zip(planes, headers, strict=True):
        if text(header, "PhotometricInterpretation") == "MONOCHROME1":
            scale = text(header, "RescaleSlope"), text(header, "RescaleIntercept")
            scaled_alike.setdefault(scale, []).append(plane)
    for group in scaled_alike.values():
        air = max(plane.max() for plane in group)
        for plane in group:
            np.subtract(air, plane, out=plane)


def _fill(layout: Layout, known: dict[Member, Header]) -> Decoded:
    places: dict[Member, list[tuple[Frame, int]]] = {}
    for index, twins in enumerate(layout.slices):
        for frame in twins:
            places.setdefault(frame.member, []).append((frame, index))
    shape = layout.slices[0][0].shape
    planes = np.empty((len(layout.slices), *shape), np.float32)
    kept: dict[int, Dataset] = {}
    digests: set[bytes] = set()
    files = {member: frames[0][0] for member, frames in places.items()}
    parsed = {member: known.get(member) or read_header(member) for member in files}
    for member, array in _decode(files, parsed, digests):
        stored = array.reshape(files[member].frames_in_file, *shape)
        headers = frame_headers(parsed[member].dataset)
        for frame, index in places[member]:
            header = headers[frame.index]
            plane = _real_values(stored[frame.index], header)
            if index in kept and not np.array_equal(planes[index], plane, equal_nan=True):
                raise RefusedInputError(
                    "conflicting_slices",
                    f"Different images lie at the position of slice {index + 1}, so the series "
                    "holds more than one volume. Send one volume alone.",
                )
            planes[index] = plane
            if index in kept:
                header = min(kept[index], header, key=lambda twin: text(twin, "SOPInstanceUID"))
            kept[index] = header
    digest = hashlib.sha256(b"".join(sorted(digests))).hexdigest()
    ordered = tuple(kept[index] for index in range(len(planes)))
    _make_air_dark(planes, ordered)
    return Decoded(planes.T, ordered, digest)


def decode(layout: Layout, known: dict[Member, Header]) -> Decoded:
    try:
        with np.errstate(all="ignore"):
            return _fill(layout, known)
    except (RefusedInputError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own ways to fail
        if isinstance(error, OSError) and error.errno:
            raise  # a fault of this machine, such as a full disk, and so worth another try
        raise damaged_slice() from None
