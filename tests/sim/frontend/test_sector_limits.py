"""What the front end makes of a claimed sector."""

import pytest

from dfrc_sim import InputError
from dfrc_sim.control.io.messages import Sector
from dfrc_sim.sim.frontend.sector_limits import SectorLimits

RADAR = {"pointing": "tracker", "width_deg": 6, "height_deg": 4, "tracker": {"max_width_deg": 20}}


@pytest.mark.parametrize(
    ("rows", "claimed", "held"),
    [
        (2, (90, -90, 0, 0, True), (90, -90, 6, 4, True)),
        (2, (-90, 90, 180, 180, False), (-90, 90, 20, 20, False)),
        (2, (10, 30, 12, 8, True), (10, 30, 12, 8, True)),
        (1, (10, 30, 12, 8, True), (10, 0, 12, 4, True)),
    ],
)
def test_a_claim_becomes_the_nearest_sector_that_is_allowed(still, rows, claimed, held):
    assert SectorLimits(still({"array.rows": rows}, radar=RADAR)).hold(claimed) == Sector(*held)


@pytest.mark.parametrize(
    "claimed", [(90.1, 0, 6, 0), (0, -90.1, 6, 0), (0, 0, -0.1, 0), (0, 0, 180.1, 0), (0, 0, 6, -0.1), (0, 0, 6, 180.1)]
)
def test_what_is_no_sector_is_refused(still, claimed):
    with pytest.raises(InputError, match="within 90 degrees"):
        SectorLimits(still(radar=RADAR)).hold(claimed)
