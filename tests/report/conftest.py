from io import BytesIO

import numpy as np
import pytest
from PIL import Image, ImageColor

from dfrc_sim.report.style import png_bytes
from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.studies.run import run_scenario

TABLE = {
    "name": "small",
    "duration_s": 0.2,
    "array": {"antennas": 8, "rf_chains": 6},
    "station": {"height_m": 1.5},
    "channel": {"model": "steering"},
    "users": [{"name": "left", "azimuth_deg": -45.0}, {"name": "right", "azimuth_deg": 45.0}],
    "radar": {"floor_w": 10.0, "ceiling_w": 3.0},
    "csi": {"perfect": True},
    "compute": {"budget_us": 200.0},
}


@pytest.fixture(scope="session")
def simulate():
    """Runs two still users and a radar. A table given as None is left out."""

    def run(overrides=None, out=None, method=None, **tables):
        table = {key: value for key, value in (TABLE | tables).items() if value is not None}
        return run_scenario(scenario_from_table(table, overrides), out, method=method, report=False)

    return run


@pytest.fixture(scope="session")
def pixels():
    """The (rows, columns) flags of a figure's pixels, as the page embeds it, that have a colour."""

    def coloured(figure, colour):
        image = np.asarray(Image.open(BytesIO(png_bytes(figure))).convert("RGB"), int)
        return (np.abs(image - ImageColor.getrgb(colour)).max(axis=2) < 12)[::-1]

    return coloured
