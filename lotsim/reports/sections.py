"""What the report says. Each section is a function from typed values to flowables."""

from collections.abc import Sequence

from reportlab.platypus import Flowable, Spacer

from lotsim.arrays import Mask
from lotsim.reports import layout
from lotsim.reports.fonts import showable_name
from lotsim.reports.layout import HEADING, SMALL, TITLE, paragraph
from lotsim.reports.overlay import lesion_montage
from lotsim.reports.slices import Slices
from lotsim.result import Notice, Result

Section = list[Flowable]
REPORT_TITLE = "White-matter lesion report"
_LISTED_LESIONS = 5
_FIRST_SLICE = {"axial": "the bottom", "coronal": "the front", "sagittal": "the patient's right"}


def identity(result: Result) -> Section:
    scan, source = result.scan, result.scan.dicom
    shape = " \N{MULTIPLICATION SIGN} ".join(map(str, scan.shape))
    spacing = " \N{MULTIPLICATION SIGN} ".join(f"{mm:.3g}" for mm in scan.spacing_mm)
    grid = paragraph(f"{shape} voxels of {spacing} mm", label="Scan")
    title = paragraph(REPORT_TITLE, TITLE)
    if not source:
        return [title, paragraph("NIfTI file, which names no patient", label="Source"), grid]
    unknown = "not stated"
    patient = [
        paragraph(showable_name(source.patient_name or "") or unknown, label="Patient"),
        paragraph(source.patient_id or unknown, label="ID"),
    ]
    study = paragraph(str(source.study_date or unknown), label="Study date")
    chosen = paragraph(source.chosen_because, SMALL)
    return [title, layout.columns([patient, [study, grid]], [0.45, 0.55]), chosen]


def warnings(notices: Sequence[Notice]) -> Section:
    if not (count := len(notices)):
        return []
    title = f"{count} warning{'s' * (count > 1)}: check before using these figures"
    return [layout.alert(title, [notice.message for notice in notices])]


def headline(result: Result) -> Section:
    grade = result.fazekas_estimate
    labelled = {
        "Lesion volume": f"{result.lesion_volume_ml:.2f} mL",
        "Lesions": str(result.lesion_count),
        "Of intracranial volume": f"{result.lesion_percent_of_icv:.2f} %",
        "Fazekas estimate (0 to 3)": str(grade.overall) if grade else "withheld",
    }
    return [layout.figures(labelled)]


def volumes(result: Result) -> Section:
    def rows(heading: str, burdens: dict[str, tuple[float, int]]) -> list[list[str]]:
        body = [[name.capitalize(), f"{ml:.2f}", str(n)] for name, (ml, n) in burdens.items()]
        return [[heading, "mL", "Lesions"], *body]

    regions = {str(name): (one.volume_ml, one.count) for name, one in result.regions.items()}
    sides = {str(name): (one.volume_ml, one.count) for name, one in result.sides.items()}
    others = [
        ["Other volumes", "mL"],
        ["Intracranial", f"{result.intracranial_volume_ml:.0f}"],
        ["Penumbra*", f"{result.penumbra_volume_ml:.2f}"],
        ["Ventricular lining*", f"{result.lining_volume_ml:.2f}"],
    ]
    cells: list[Section] = [
        [layout.table(rows("Region", regions), [29, 15, 18])],
        [layout.table(rows("Side", sides), [15, 15, 18])],
        [layout.table(others, [35, 16]), paragraph("* Not part of the lesion volume.", SMALL)],
    ]
    return [Spacer(0, 5), layout.columns(cells, [0.385, 0.32, 0.295])]


def fazekas(result: Result) -> Section:
    label = "Fazekas estimate:"
    if not (grade := result.fazekas_estimate):
        withheld = "withheld, because a grade would mislead. See the warnings."
        return [Spacer(0, 8), paragraph(withheld, label=label)]
    grades = f"overall {grade.overall}, periventricular {grade.periventricular}, deep {grade.deep}."
    return [Spacer(0, 8), paragraph(grades, label=label), paragraph(grade.rule, SMALL)]


def largest_lesions(result: Result, slices: Slices) -> Section:
    if not (listed := result.lesions[:_LISTED_LESIONS]):
        return []
    rows = [
        [
            str(lesion.id),
            f"{lesion.side.capitalize()} {lesion.region}",
            f"{lesion.volume_ml:.2f}" if lesion.volume_ml >= 0.005 else "< 0.01",
            f"{lesion.longest_diameter_mm:.0f}",
            str(slices.index_of(lesion.voxel) + 1),
        ]
        for lesion in listed
    ]
    heading = ["No.", "Mostly in", "mL", "Longest diameter, mm", "Central slice"]
    table = layout.table([heading, *rows], [14, 60, 24, 48, 34], words=2)
    return [paragraph("Largest lesions", HEADING), table]


def key_slices(slices: Slices, segmentation: Mask, count: int = 8) -> Section:
    shown = f"{slices.plane.capitalize()} slices, numbered from {_FIRST_SLICE[slices.plane]}."
    caption = (
        f"{shown} Those with the most lesion are shown; lesions lie inside the red outlines."
        if segmentation.any()
        else f"{shown} No lesion was found."
    )
    picture = layout.picture(lesion_montage(slices, segmentation, count))
    return [paragraph("Key slices", HEADING), picture, paragraph(caption, SMALL)]


def provenance(result: Result) -> str:
    made = result.provenance
    return (
        f"lotsim {made.version} · {result.method} · threshold {result.threshold:.3g} · "
        f"seed {made.seed} · input SHA-256 {made.input_sha256[:16]}"
    )
