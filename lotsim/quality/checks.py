"""The limits on each figure of quality: past one a scan is doubtful, past the next hopeless."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

from lotsim.errors import RefusedInputError
from lotsim.result import Notice

_SEND_FLAIR = "Send the T2-weighted FLAIR series."
_CHECK_MASK = "Look at brain_mask.nii.gz, and give a brain mask if it is wrong."


@dataclass(frozen=True)
class Check:
    figure: str
    finding: str
    """In words, with a place for the figure."""
    doubtful: float
    warning: Notice
    hopeless: float
    refusal: Notice

    def is_past(self, limit: float, value: float) -> bool:
        """Written so that a figure that is not a number is past every limit."""
        return not (value <= limit if self.hopeless > self.doubtful else value >= limit)


_NOT_FLAIR = Notice(code="not_flair", message=f"This is not a FLAIR. {_SEND_FLAIR}")
_ODD_CONTRAST = Notice(
    code="unusual_contrast", message="Check that this is a T2-weighted FLAIR, and the overlay."
)
_POOR_MASK = Notice(code="poor_brain_mask", message=_CHECK_MASK)
_NO_MASK = Notice(
    code="brain_mask_failed", message="Check the image, or give a mask of the whole brain."
)
_NOISY = Notice(
    code="noise_or_motion",
    message="Faint lesions may be missed, and artefacts counted. Repeat the scan if you can.",
)
_TOO_NOISY = Notice(code="noise_or_motion", message="Lesions cannot be measured; repeat the scan.")
_CLIPPED = Notice(
    code="intensities_clipped",
    message="Lesions lose or gain contrast by it. Send the scanner's original values.",
)


def _doubt(
    figure: str, finding: str, limit: float, warning: Notice, *, below: bool = False
) -> Check:
    """A check that never refuses."""
    return Check(figure, finding, limit, warning, -inf if below else inf, warning)


CHECKS = (
    Check(
        "fluid_to_white",
        "Fluid is not suppressed: the ventricles are {:.2f} times as bright as white matter.",
        0.6,
        _ODD_CONTRAST,
        0.8,
        _NOT_FLAIR,
    ),
    Check(
        "t1_likeness",
        "Cortex is darker than white matter and no tissue is bright, as in a T1.",
        0.45,
        _ODD_CONTRAST,
        0.6,
        _NOT_FLAIR,
    ),
    Check(
        "cortex_to_white",
        "Cortex is {:.2f} times as bright as white matter, as in a T2 or double inversion.",
        1.45,
        _ODD_CONTRAST,
        1.8,
        _NOT_FLAIR,
    ),
    Check(
        "coverage",
        "The scan covers only {:.0%} of the white matter.",
        0.97,
        Notice(
            code="incomplete_coverage",
            message="The rest was not scanned or was cut away, as by defacing; lesions "
            "there are not counted.",
        ),
        0.7,
        Notice(code="incomplete_coverage", message="Send every slice."),
    ),
    Check(
        "mask_missing",
        "The brain mask leaves out {:.0%} of the white matter.",
        0.04,
        _POOR_MASK,
        0.3,
        _NO_MASK,
    ),
    Check(
        "mask_excess",
        "{:.0%} of the brain mask lies outside the brain.",
        0.04,
        _POOR_MASK,
        0.25,
        _NO_MASK,
    ),
    Check(
        "atlas_correlation",
        "The brain matches the atlas poorly (correlation {:.2f}).",
        0.92,
        Notice(code="poor_registration", message="Check the overlay; regions may be misplaced."),
        0.85,
        Notice(
            code="registration_failed",
            message="Check that it is a FLAIR of a whole head, and that its orientation and "
            "voxel size are right.",
        ),
    ),
    Check(
        "noise_to_white",
        "Noise or motion makes white matter vary by {:.0%} of its brightness.",
        0.14,
        _NOISY,
        0.24,
        _TOO_NOISY,
    ),
)
"""The first that is hopeless names the cause, so contrast comes before what follows from it."""

ACQUISITION_CHECKS = (
    Check(
        "grain_to_white",
        "The noise is {:.0%} of white matter's brightness.",
        0.076,
        _NOISY,
        0.22,
        _TOO_NOISY,
    ),
    _doubt("ghosts_to_head", "Motion has left ghosts of the head beside it.", 0.018, _NOISY),
    Check(
        "saturated_ml",
        "The image is saturated: {:.1f} mL of the brain is clipped to one highest value, by too "
        "much gain or a viewing window.",
        0.15,
        _CLIPPED,
        300,
        _CLIPPED,
    ),
    _doubt(
        "fluid_at_zero",
        "The intensities were rescaled, as by a viewing window: {:.0%} of the ventricles is "
        "clipped to black.",
        0.35,
        _CLIPPED,
    ),
    _doubt(
        "fluid_at_zero_in_8_bits",
        "The image has only 8 bits and its darkest fluid is cut off, as in a copy for viewing.",
        0.1,
        _CLIPPED,
    ),
    _doubt(
        "folded_cm2",
        "The field of view is smaller than the head, which folds over onto the opposite side.",
        25,
        Notice(
            code="fold_over",
            message="Wrapped scalp may be counted as lesion. Check the overlay, or repeat the "
            "scan with a larger field of view.",
        ),
    ),
    _doubt(
        "sharpness_across",
        "Thick slices were interpolated to thin ones, which blurs lesions.",
        0.26,
        Notice(code="interpolated_slices", message="Send the slices as they were acquired."),
        below=True,
    ),
)

_WRONG_SIZE = Notice(
    code="implausible_proportions",
    message="The voxel size in the header is probably wrong, as when slice thickness and slice "
    "spacing are confused, and the volume with it. Check it, or send the DICOM files.",
)
PROPORTION_CHECKS = tuple(
    _doubt(
        f"{size}_to_usual",
        f"The brain is too {word} for its other sizes: {{:.0%}} of the usual {size}.",
        limit,
        _WRONG_SIZE,
        below=limit < 1,
    )
    # Heads differ far more in width against length than in height.
    for size, word, limit in (
        ("height", "flat", 0.87),
        ("height", "tall", 1.15),
        ("width", "narrow", 0.82),
        ("width", "wide", 1.22),
        ("length", "short", 0.8),
        ("length", "long", 1.22),
    )
)


def judge(figures: Mapping[str, float], checks: Sequence[Check] = CHECKS) -> list[Notice]:
    """The warnings about a scan. Raises `RefusedInputError` if it should get no volume."""
    findings: dict[Notice, list[str]] = {}
    for check in checks:
        value = figures[check.figure]
        finding = check.finding.format(value)
        if check.is_past(check.hopeless, value):
            raise RefusedInputError(check.refusal.code, f"{finding} {check.refusal.message}")
        if check.is_past(check.doubtful, value):
            findings.setdefault(check.warning, []).append(finding)
    # Several signs of one fault make one warning.
    return [
        Notice(code=advice.code, message=" ".join([*signs, advice.message]))
        for advice, signs in findings.items()
    ]
