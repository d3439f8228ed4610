"""NIfTI-1 and NIfTI-2. Voxels are streamed, so a header's claims cost nothing until they hold."""

import hashlib
import math
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from isal import igzip, isal_zlib
from nibabel.nifti1 import Nifti1Header, Nifti1Image
from nibabel.nifti2 import Nifti2Header
from nibabel.spatialimages import HeaderDataError
from numpy.typing import NDArray

from lotsim.arrays import Affine, Image
from lotsim.errors import RefusedInputError
from lotsim.io import grids
from lotsim.io.sources import UNPACKING_ERRORS, Member, check_ratio, open_binary
from lotsim.limits import Limits
from lotsim.result import Notice
from lotsim.scan import Scan, spacing_mm

_OWN_DESCRIPTION = b"lotsim"
_GZIP_WINDOW_BITS = 31
_CHUNK_VOXELS = 2**19
_MAX_EXTRA_BYTES = 2**26
# Keyed by the low three bits of xyzt_units. Unstated units are millimetres in practice, and a
# file for which that is wrong fails the check on the voxel size.
_MM_PER_UNIT = {1: 1000.0, 3: 0.001}
_FORMS_AGREE_MM = 0.5
# A qform cannot hold a shear; this much is rounding.
_QFORM_SHEAR_DEGREES = 0.1


def read_nifti(member: Member, limits: Limits, sent_bytes: int | None = None) -> Scan:
    """`sent_bytes` is None for what may be a mask, which can honestly shrink a thousandfold."""
    try:
        with member.open() as stream, np.errstate(all="ignore"):
            header = _read_header(stream)
            shape = _shape(header, limits)
            affine, warnings = _affine(header, shape)
            warnings += grids.check_affine(affine)
            if sent_bytes is not None:
                check_ratio(math.prod(shape) * np.float32().nbytes, sent_bytes)
            voxels = _read_voxels(stream, header, shape)
        sha256 = _digest(member)
    except UNPACKING_ERRORS:
        raise RefusedInputError(
            "truncated_file", "The NIfTI file is truncated or damaged. Send it again."
        ) from None
    return Scan(voxels, affine, sha256, tuple(warnings))


def _digest(member: Member) -> str:
    digest = hashlib.sha256()
    with member.open_stored() as stored:
        while block := stored.read(2**20):
            digest.update(block)
    return digest.hexdigest()


def _bad_header(fault: str) -> RefusedInputError:
    return RefusedInputError(
        "bad_header", f"The NIfTI header is damaged: {fault}. Export the scan again."
    )


def _read_exactly(stream: IO[bytes], size: int) -> bytes:
    block = stream.read(size)
    if len(block) < size:
        raise EOFError
    return block


def _read_header(stream: IO[bytes]) -> Nifti1Header:
    """Leaves the stream at the first voxel."""
    block = _read_exactly(stream, Nifti1Header.sizeof_hdr)
    kind: type[Nifti1Header] = Nifti2Header if block[4:8] == b"n+2\0" else Nifti1Header
    block += _read_exactly(stream, kind.sizeof_hdr - len(block))
    header = kind(block, check=False)
    offset = float(header["vox_offset"]) or len(block) + 4
    if not len(block) <= offset <= _MAX_EXTRA_BYTES:
        raise _bad_header("its offset to the voxels is impossible")
    _read_exactly(stream, int(offset) - len(block))
    return header


def _shape(header: Nifti1Header, limits: Limits) -> tuple[int, ...]:
    rank, *sizes = (int(size) for size in header["dim"])
    # Some writers give an unused axis the length 0.
    sizes[3:] = [size or 1 for size in sizes[3:]]
    if not 1 <= rank <= 7 or min(sizes[:rank]) < 1:
        raise _bad_header("its dimensions are impossible")
    if (volumes := math.prod(sizes[3:rank])) > 1:
        raise RefusedInputError(
            "not_3d", f"The image is a 4D series of {volumes} volumes. Send one 3D volume."
        )
    shape = (*sizes[:rank], 1, 1)[:3]
    grids.check_size(shape, limits)
    return shape


def _qform(header: Nifti1Header) -> Affine:
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1
    header["pixdim"][1:4] = np.abs(header["pixdim"][1:4])
    try:
        return np.array(header.get_qform(), dtype=np.float64)
    except (ValueError, HeaderDataError):
        return np.zeros((4, 4))


def _affine(header: Nifti1Header, shape: tuple[int, ...]) -> tuple[Affine, list[Notice]]:
    unit_mm = _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    to_mm = np.diag([unit_mm, unit_mm, unit_mm, 1])
    sform, qform = to_mm @ header.get_sform(), to_mm @ _qform(header)
    has_sform, has_qform = header["sform_code"] > 0, header["qform_code"] > 0
    if not has_sform and not has_qform:
        message = (
            "The file has neither qform nor sform, so its orientation is a guess: left and right "
            "are unknown, and the voxel size may be a default."
        )
        return to_mm @ header.get_base_affine(), [Notice(code="no_orientation", message=message)]
    if not has_sform:
        return qform, []
    if not grids.is_usable(sform):
        message = "The file's sform is unusable, so its qform was used. Check left and right."
        return qform if has_qform else sform, [Notice(code="qform_sform_differ", message=message)]
    if has_qform and not grids.corner_distance_mm(sform, qform, shape) <= _FORMS_AGREE_MM:
        message = (
            "The file's qform and sform disagree; the sform was used. "
            "Check left and right, and the voxel size."
        )
        return sform, [Notice(code="qform_sform_differ", message=message)]
    stated_mm = header["pixdim"][1:4] * unit_mm
    if stated_mm.all() and not np.allclose(stated_mm, spacing_mm(sform), rtol=0.01):
        message = (
            f"The header states voxels of {grids.by(stated_mm)} mm, but its sform gives "
            f"{grids.by(spacing_mm(sform))} mm. The sform was used; volumes depend on it."
        )
        return sform, [Notice(code="voxel_size_conflict", message=message)]
    return sform, []


def _read_voxels(stream: IO[bytes], header: Nifti1Header, shape: tuple[int, ...]) -> Image:
    try:
        dtype = header.get_data_dtype()
    except (KeyError, HeaderDataError):
        raise _bad_header("its data type is unknown") from None
    if dtype.kind not in "iuf":
        raise RefusedInputError(
            "not_magnitude",
            "The image holds colour, complex or untyped values. Send the magnitude image.",
        )
    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    if slope == 0 or not math.isfinite(slope):
        slope, intercept = 1, 0
    if not math.isfinite(intercept):
        intercept = 0
    voxels = np.empty(math.prod(shape), np.float32)
    for start in range(0, voxels.size, _CHUNK_VOXELS):
        part = voxels[start : start + _CHUNK_VOXELS]
        stored = np.frombuffer(_read_exactly(stream, part.size * dtype.itemsize), dtype)
        unscaled = (slope, intercept) == (1, 0)
        part[:] = stored if unscaled else stored.astype(np.float64) * slope + intercept
    # Reading on to the end makes gzip and zip verify their checksums. A slice or more left over
    # means that the header's shape or type is not that of the data.
    slice_bytes = max(4096, shape[0] * shape[1] * dtype.itemsize)
    if len(stream.read(slice_bytes)) == slice_bytes:
        raise _bad_header("the file holds more voxels than it describes")
    return voxels.reshape(shape, order="F")


def _is_gzip_name(path: Path) -> bool:
    return path.suffix.lower() == ".gz"


def write_nifti(path: Path, array: NDArray[Any], affine: Affine) -> None:
    """Write `array` in its own type (bool as uint8), gzipped if the name ends in `.gz`."""
    if array.dtype == np.bool_:
        array = array.view(np.uint8)
    image = Nifti1Image(array, affine, dtype=array.dtype)
    image.set_sform(affine, code="scanner")
    sheared = grids.shear_degrees(affine) > _QFORM_SHEAR_DEGREES
    image.set_qform(affine, code="unknown" if sheared else "scanner")
    image.header.set_xyzt_units("mm")
    image.header["descrip"] = _OWN_DESCRIPTION
    content = image.to_bytes()
    if _is_gzip_name(path):
        content = igzip.compress(content, compresslevel=1, mtime=0)
    path.write_bytes(content)


def is_own_nifti(path: Path) -> bool:
    """Whether `write_nifti` wrote this file. False for one that cannot be read."""
    try:
        with Member("nifti", partial(open_binary, path), _is_gzip_name(path)).open() as stream:
            return bool(_read_header(stream)["descrip"] == _OWN_DESCRIPTION)
    except (OSError, RefusedInputError):
        return False
    except UNPACKING_ERRORS:
        return False


def read_volume(path: Path) -> tuple[NDArray[Any], Affine]:
    """Read back a file of `write_nifti`. It makes no checks, so it is not for users' files."""
    content = path.read_bytes()
    if content[:2] == b"\x1f\x8b":
        content = isal_zlib.decompress(content, wbits=_GZIP_WINDOW_BITS)
    image = Nifti1Image.from_bytes(content)
    return np.asarray(image.dataobj), np.array(image.affine, dtype=np.float64)
