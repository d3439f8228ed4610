"""How much input the readers take before they refuse it."""

from pydantic import BaseModel, ConfigDict, PositiveInt


class Limits(BaseModel):
    """The defaults are several times the largest real study."""

    model_config = ConfigDict(frozen=True)

    max_files: PositiveInt = 20_000
    max_unpacked_bytes: PositiveInt = 8 * 2**30
    max_voxels: PositiveInt = 512**3


DEFAULT_LIMITS = Limits()
