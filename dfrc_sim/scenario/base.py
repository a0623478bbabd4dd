"""What every section of a scenario shares."""

from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MAX_DURATION_S = 1e6
MAX_FRAMES = 1_000_000_000
MAX_USERS = 100_000  # generated over a whole run
MAX_PRESENT_USERS = 4096  # at one instant

# The loader resolves every field of this type against the scenario's folder, and ``data_files`` lists them all.
DataFile = Annotated[Path, Field(strict=False)]


class Section(BaseModel):
    """A table of a scenario: immutable, with no unknown keys, no NaN or infinity, and no text taken for a number.

    Give every field a ``description``: the reference page is made from them. Types are strict, so write arrays as
    ``list``. A validator raises ``ValueError`` with the mend; the loader adds the file and the key. TOML has no null,
    so a field that may be None has None as its default.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def nanoseconds(seconds: float) -> int:
    """A time on the simulation's integer clock."""
    return round(seconds * 1e9)
