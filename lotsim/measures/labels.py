"""The values of `regions.nii.gz`: 1 to 4 on the left, 11 to 14 on the right, 0 outside."""

from lotsim.result import Region

REGION_LABELS: dict[Region, int] = {
    "periventricular": 1,
    "deep": 2,
    "juxtacortical": 3,
    "infratentorial": 4,
}
RIGHT_OFFSET = 10
