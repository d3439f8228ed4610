"""The limits on each figure of quality: past one a scan is doubtful, past the next hopeless."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
        "cortex_to_white",
        "Cortex is only {:.2f} times as bright as white matter, as in a T1.",
        0.97,
        _ODD_CONTRAST,
        0.92,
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
        Notice(code="incomplete_coverage", message="Lesions in the rest are not counted."),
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
        0.94,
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
        0.12,
        Notice(
            code="noise_or_motion", message="Faint lesions may be missed, and artefacts counted."
        ),
        0.24,
        Notice(code="noise_or_motion", message="Lesions cannot be measured; repeat the scan."),
    ),
)
"""The first that is hopeless names the cause, so contrast comes before what follows from it."""


def judge(figures: Mapping[str, float], checks: Sequence[Check] = CHECKS) -> list[Notice]:
    """The warnings about a scan. Raises `RefusedInputError` if it should get no volume."""
    warnings = []
    for check in checks:
        value = figures[check.figure]
        finding = check.finding.format(value)
        if check.is_past(check.hopeless, value):
            raise RefusedInputError(check.refusal.code, f"{finding} {check.refusal.message}")
        if check.is_past(check.doubtful, value):
            message = f"{finding} {check.warning.message}"
            warnings.append(Notice(code=check.warning.code, message=message))
    return warnings
