"""The values of the label images that lotsim writes, and the codes of their volumes."""

from lotsim.result import Region

PERIVENTRICULAR_MM = 10.0
"""From a lateral ventricle: Griffanti et al. 2018, after DeCarli et al. 2005."""
REGION_LABELS: dict[Region, int] = {
    "periventricular": 1,
    "deep": 2,
    "juxtacortical": 3,
    "infratentorial": 4,
}
RIGHT_OFFSET = 10
"""`regions.nii.gz` holds 1 to 4 on the left, 11 to 14 on the right, and 0 outside the brain."""

VOLUME_CODES = {
    "periventricular": "VOL_PV",
    "deep": "VOL_DEEP",
    "juxtacortical": "VOL_JUXTA",
    "infratentorial": "VOL_INFRA",
    "left": "VOL_LEFT",
    "right": "VOL_RIGHT",
}
"""The same in DICOM, FHIR and HL7, so that a site maps each once. DICOM allows 16 characters."""

GREW, SHRANK, STAYED = 1, 2, 3
"""The values of `change.nii.gz`."""
