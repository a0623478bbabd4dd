"""How to read a file. Scenarios embed these records, so each field is also a scenario key."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
METRES_PER_UNIT = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}

Column = str | Annotated[int, Field(ge=1, strict=True)] | None
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]


class TrackOptions(BaseModel):
    """How to read a trajectory file. Whatever is left out is recognised from the file, or asked for."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal["auto", "table", "sumo", "ns2", "gpx"] = Field(
        default="auto", description='The kind of file; "auto" tells by its content. SUMO\'s CSV is a table.'
    )
    encoding: str | None = Field(
        default=None, description='Text encoding of a file that does not mark its own, as "cp1250".'
    )
    time_column: Column = Field(default=None, description="A table's time column: its name, or its number from 1.")
    id_column: Column = Field(default=None, description='The column that tells users apart; "none" for a single user.')
    x_column: Column = Field(default=None, description="The column of x (east).")
    y_column: Column = Field(default=None, description="The column of y (north).")
    lat_column: Column = Field(default=None, description="The column of latitude in degrees, in place of y.")
    lon_column: Column = Field(default=None, description="The column of longitude in degrees, in place of x.")
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "d"] | Positive | None = Field(
        default=None, description="Unit of a table's times, or the seconds in one count: 0.04 for frames at 25 Hz."
    )
    time_format: str | None = Field(
        default=None, description='strptime pattern of timestamps that are not ISO 8601, as "%d/%m/%Y %H:%M:%S".'
    )
    length_unit: Literal["m", "km", "cm", "mm", "ft"] | Positive | None = Field(
        default=None, description="Unit of a table's x and y, or the metres in one count (a pixel, say)."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="A table's decimal mark, where it is ambiguous."
    )
    geo: bool | None = Field(
        default=None, description="Whether x and y hold longitude and latitude, as SUMO's geo output does."
    )
    origin_deg: Annotated[tuple[Latitude, Longitude], Field(strict=False)] | None = Field(
        default=None,
        description="[latitude, longitude] of x = y = 0 for a geographic file. Default: its earliest point.",
    )
    max_gap_s: Positive | None = Field(
        default=None,
        description="A user is absent between two samples further apart than this. Default: the format's rule.",
    )
    duplicates: Literal["refuse", "first", "last"] = Field(
        default="refuse", description="Which to keep where a user is in two places at one time."
    )


class CsiOptions(BaseModel):
    """How to read an array of channels. Neither the axes nor the convention is ever guessed."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    variable: str | None = Field(
        default=None, description="The array's name or HDF5 path, where the file holds several."
    )
    axes: tuple[str, ...] = Field(
        strict=False,
        description='A name for each axis, in order: "time", "user" and "antenna" (the station\'s); "path" is '
        'summed; "complex" holds real and imaginary parts; '
        "an axis with any other name needs length 1, or an entry in select.",
    )
    select: dict[str, Annotated[int, Field(ge=0, strict=True)]] = Field(
        default_factory=dict, description="The index, from 0, to take along named axes, as { subcarrier = 32 }."
    )
    convention: Literal["transpose", "hermitian"] = Field(
        description='"transpose" if the file means y = h^T x (Sionna, QuaDRiGa, DeepMIMO), "hermitian" if y = h^H x.'
    )
    scale: Positive = Field(default=1.0, description="Factor on every amplitude, so that |h|^2 is a gain in power.")
    missing: Literal["hold", "absent", "refuse"] = Field(
        default="hold",
        description="Where a user's channel holds NaN: keep its last whole one, drop it for that step, or stop.",
    )
