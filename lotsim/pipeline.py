"""One scan from end to end: read, anatomy, method, measure, write."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

from kernels import CudaUnavailableError, Kernel
from lotsim.anatomy.survey import find_anatomy
from lotsim.errors import BackendUnavailableError
from lotsim.io import read_companion, read_scan
from lotsim.limits import DEFAULT_LIMITS, Limits
from lotsim.maps import on_input_grid
from lotsim.measures.fazekas import DEFAULT_CUTOFFS, estimate_fazekas
from lotsim.measures.lesions import measure_lesions
from lotsim.measures.margins import margin_volumes_ml
from lotsim.methods.catalogue import check_request
from lotsim.methods.dispatch import find_lesions
from lotsim.methods.interface import Run
from lotsim.options import Companions, Options
from lotsim.outputs import staged, write_outputs
from lotsim.progress import Progress, Steps
from lotsim.quality.checks import check_anatomy
from lotsim.result import RESULT_FILE, FazekasCutoffs, Provenance, Result
from lotsim.scan import voxel_ml
from lotsim.version import __version__

FilePath = str | PathLike[str]
STEPS = ("read", "anatomy", "method", "measure", "write")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def segment(
    source: FilePath | Sequence[FilePath],
    output_dir: FilePath | None = None,
    *,
    model: FilePath | None = None,
    cutoffs: FazekasCutoffs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress | None = None,
    **options: object,
) -> Result:
    """Find and measure the white-matter lesions of one FLAIR scan.

    `source` is a NIfTI file, a DICOM file or folder, a zip, or a list of DICOM files. `options`
    are the fields of `Options` and `Companions`. The images, the report and `result.json` are
    written only if `output_dir` is given. Raises `LotsimError` for input that is refused.
    """
    named = {name: options.pop(name, None) for name in Companions.model_fields}
    files = Companions.parse(named).model_dump(exclude_none=True)
    chosen = Options.parse(options)
    check_request(chosen, has_model=model is not None, companions=set(files))
    paths = Path(source) if isinstance(source, str | PathLike) else [Path(p) for p in source]
    step = Steps(STEPS, progress)
    with _reproducibly():
        kernel = Kernel(chosen.backend)
        with step("read"):
            scan = read_scan(paths, series=chosen.series, limits=limits)
            images = {
                name: read_companion(path, scan, name, limits) for name, path in files.items()
            }
        with step("anatomy"):
            anatomy = find_anatomy(scan, images)
            quality, warnings = check_anatomy(anatomy)
        with step("method"):
            run = Run(chosen, kernel, None if model is None else Path(model), images)
            found = find_lesions(anatomy, run)
        with step("measure"):
            threshold = chosen.threshold or found.threshold
            maps = on_input_grid(anatomy, found, threshold, images)
            load = measure_lesions(maps.segmentation, maps.irregularity, maps.regions, scan.affine)
            penumbra_ml, lining_ml = margin_volumes_ml(anatomy, found.score >= threshold)
            icv_ml = int(maps.brain.sum()) * voxel_ml(scan.affine)
    result = Result(
        lesion_volume_ml=load.volume_ml,
        lesion_count=len(load.lesions),
        warnings=[*scan.warnings, *warnings],
        method=chosen.method,
        threshold=threshold,
        intracranial_volume_ml=round(icv_ml, 1),
        lesion_percent_of_icv=round(100 * load.volume_ml / icv_ml, 4),
        regions=load.regions,
        sides=load.sides,
        penumbra_volume_ml=penumbra_ml,
        lining_volume_ml=lining_ml,
        fazekas_estimate=estimate_fazekas(load.regions, cutoffs or DEFAULT_CUTOFFS),
        lesions=load.lesions,
        quality=quality,
        scan=scan.summary(),
        provenance=Provenance(
            version=__version__,
            options=chosen,
            seed=chosen.seed,
            backend=kernel.backend,
            input_sha256=scan.sha256,
            companions_sha256={name: _sha256(path) for name, path in files.items()},
            model_sha256=None if run.model is None else _sha256(run.model),
            seconds=step.seconds,
        ),
    )
    if output_dir is not None:
        with staged(Path(output_dir)) as folder:
            with step("write"):
                write_outputs(folder, scan, maps, result)
            result.provenance.seconds.update(step.seconds)
            (folder / RESULT_FILE).write_text(result.model_dump_json(indent=2), encoding="utf-8")
    return result


@contextmanager
def _reproducibly() -> Iterator[None]:
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    except CudaUnavailableError as error:
        raise BackendUnavailableError("backend_unavailable", str(error)) from error


def warm_up() -> None:
    """Load the network, the atlas and the compiled code, so that the first scan is not slow."""
    from lotsim.anatomy.atlas import load_atlas
    from lotsim.anatomy.brain import load_network

    load_network()
    load_atlas()
