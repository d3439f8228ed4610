"""What the report says. Each section is a function from typed values to flowables."""

from collections.abc import Sequence

from reportlab.platypus import Flowable, Spacer

from lotsim.reports import layout
from lotsim.reports.context import ReportContext
from lotsim.reports.fonts import showable_name
from lotsim.reports.layout import HEADING, SMALL, TITLE, paragraph
from lotsim.reports.overlay import LISTED_LESIONS, KeySlices
from lotsim.reports.slices import Slices
from lotsim.result import FazekasEstimate, Notice, Result

Section = list[Flowable]
REPORT_TITLE = "White-matter lesion report"
_UNKNOWN = "not stated"
_FIRST_SLICE = {"axial": "the bottom", "coronal": "the front", "sagittal": "the patient's right"}
_SEXES = {"F": "female", "M": "male", "O": "other"}


def identity(
    result: Result, context: ReportContext | None = None, title: str = REPORT_TITLE
) -> Section:
    """Whose scan it is, and whether anyone has reviewed the result."""
    context = context or ReportContext()
    source = result.scan.dicom
    dates: dict[str, object] = {
        "Study date": context.study_date or (source and source.study_date),
        "Report date": context.report_date,
    }
    groups: list[dict[str, object]]
    if source:
        age = None if source.patient_age_years is None else int(source.patient_age_years)
        issuer = f" ({source.patient_id_issuer})" * bool(source.patient_id_issuer)
        patient: dict[str, object] = {
            "Patient": showable_name(source.patient_name or ""),
            "ID": source.patient_id and source.patient_id + issuer,
        }
        if context.subject_id not in (None, source.patient_id):
            patient["Subject"] = context.subject_id
        person: dict[str, object] = {
            "Born": source.patient_birth_date,
            "Age": None if age is None else f"{age} years",
            "Sex": _SEXES.get(source.patient_sex or ""),
        }
        groups = [patient, person, {"Accession": source.accession_number, **dates}]
    else:
        given: dict[str, object] = {"Subject": context.subject_id, "Label": context.label}
        groups = [given, {"Source": "an image file, which names no patient"}, dates]
    cells = [
        [paragraph(str(value or _UNKNOWN), label=label) for label, value in group.items()]
        for group in groups
    ]
    status = [paragraph(f"{context.status}.{_scope_of_review(context)}", label="Status")]
    if (signoff := context.signoff) and signoff.comment:
        status.append(paragraph(signoff.comment, label="Reviewer's comment"))
    return [paragraph(title, TITLE), layout.columns(cells, [0.42, 0.27, 0.31]), *status]


def _scope_of_review(context: ReportContext) -> str:
    if not (context.signoff and context.change) or context.change.reviewed_by:
        return ""
    return " That was a review of the follow-up scan. The list of changes is automatic."


def warnings(notices: Sequence[Notice]) -> Section:
    """Those that put the volume in doubt come first, and in a stronger frame."""
    doubts, cautions, repairs = (
        [notice.message for notice in notices if notice.kind == kind]
        for kind in ("doubt", "caution", "repair")
    )
    section: Section = []
    if doubts:
        section.append(layout.alert("The volume is in doubt", doubts))
    if count := len(cautions):
        title = f"{count} warning{'s' * (count > 1)}: check before using these figures"
        section.append(layout.alert(title, cautions, grave=False))
    return section + [paragraph(message, SMALL, label="Repaired:") for message in repairs]


def _grade(result: Result) -> FazekasEstimate | None:
    """A result that was stored by an earlier release may have a grade in spite of a doubt."""
    return None if result.volume_in_doubt else result.fazekas_estimate


def headline(result: Result) -> Section:
    grade, doubted = _grade(result), result.volume_in_doubt
    labelled = {
        "Lesion volume" + ": IN DOUBT" * doubted: f"{result.lesion_volume_ml:.2f} mL",
        "Lesions": str(result.lesion_count),
    }
    if result.flagged_volume_ml is None:
        labelled["Of intracranial volume"] = f"{result.lesion_percent_of_icv:.2f} %"
    else:
        labelled["Flagged region"] = f"{result.flagged_volume_ml:.2f} mL"
    labelled["Fazekas estimate (0 to 3)"] = str(grade.overall) if grade else "withheld"
    return [layout.figures(labelled, first_in_doubt=doubted)]


def findings(result: Result, context: ReportContext | None = None) -> Section:
    lines = (context or ReportContext()).findings(result).splitlines()
    return [paragraph("Findings", HEADING), *map(paragraph, lines)]


def volumes(
    result: Result, context: ReportContext | None = None, slices: Slices | None = None
) -> Section:
    """By region and side. Given `slices`, the largest lesions are listed beside them."""
    parts = [*result.regions.items(), *result.sides.items()]
    rows = [[name.capitalize(), f"{one.volume_ml:.2f}", str(one.count)] for name, one in parts]
    cells: list[Section] = [[layout.table([["Where", "mL", "Lesions"], *rows], [30, 16, 18])], []]
    if slices and result.lesions:
        cells[1].append(_largest_lesions(result, slices))
    notes = [f"Intracranial volume {result.intracranial_volume_ml:.0f} mL."]
    # These two follow from the automatic outline, and are not measured again after a correction.
    if not (context and context.is_corrected):
        notes.append(
            f"Not part of the lesion volume: penumbra {result.penumbra_volume_ml:.2f} mL, "
            f"ventricular lining {result.lining_volume_ml:.2f} mL."
        )
    if not result.sides_known:
        notes.append("Left and right are not known for this scan.")
    return [Spacer(0, 4), layout.columns(cells, [0.39, 0.61]), paragraph(" ".join(notes), SMALL)]


def _largest_lesions(result: Result, slices: Slices) -> Flowable:
    rows = [
        [
            str(lesion.id),
            f"{lesion.side if result.sides_known else ''} {lesion.region}".strip().capitalize(),
            f"{lesion.volume_ml:.2f}" if lesion.volume_ml >= 0.005 else "< 0.01",
            f"{lesion.longest_diameter_mm:.0f}",
            str(slices.index_of(lesion.voxel) + 1),
        ]
        for lesion in result.lesions[:LISTED_LESIONS]
    ]
    heading = ["No.", "Largest lesions", "mL", "Length, mm", "Slice"]
    return layout.table([heading, *rows], [10, 41, 17, 26, 13.5], words=2)


def fazekas(result: Result, slices: Slices | None = None) -> Section:
    """Given `slices`, each reason names the slice that shows it."""
    label = "Fazekas estimate:"
    if not (grade := _grade(result)):
        withheld = "withheld, because a grade would mislead. See the warnings."
        return [Spacer(0, 6), paragraph(withheld, label=label)]
    grades = (
        f"overall {grade.overall}, periventricular {grade.periventricular}, deep {grade.deep}; "
        f"total {grade.total} of 6. By {grade.basis}."
    )
    if grade.basis == "shape" and grade.by_volume:
        grades += f" From the volume alone: {grade.by_volume.overall}."
    if grade.basis == "volume" and grade.by_shape:
        grades += f" From the shape: {grade.by_shape.overall}."
    section: Section = [Spacer(0, 6), paragraph(grades, label=label)]
    for reason in grade.reasons:
        where = (
            f" See slice {slices.index_of(reason.voxel) + 1}." if slices and reason.voxel else ""
        )
        lead = f"{reason.region.capitalize()} {reason.grade} by shape:"
        section.append(paragraph(reason.text + where, label=lead))
    return [*section, paragraph(grade.rule, SMALL)]


def key_slices(result: Result, shown: KeySlices) -> Section:
    plane = shown.slices.plane
    caption = f"Key slices: {plane}, numbered from {_FIRST_SLICE[plane]}. " + (
        "Lesions lie inside the red outlines, and the largest carry their numbers."
        if result.lesion_count
        else "No lesion was found."
    )
    shape = " \N{MULTIPLICATION SIGN} ".join(map(str, result.scan.shape))
    spacing = " \N{MULTIPLICATION SIGN} ".join(f"{mm:.3g}" for mm in result.scan.spacing_mm)
    caption += f" The scan has {shape} voxels of {spacing} mm."
    if source := result.scan.dicom:
        caption += f" {source.chosen_because}"
    return [Spacer(0, 6), layout.picture(shown.picture), paragraph(caption, SMALL)]


def provenance(result: Result) -> str:
    made = result.provenance
    return (
        f"lotsim {made.version} · {result.method}, version {result.method_version} · "
        f"threshold {result.threshold:.3g} · seed {made.seed} · "
        f"input SHA-256 {made.input_sha256[:16]}"
    )
