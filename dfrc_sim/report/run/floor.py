"""The radar's floor as a run logged it. A requirement's floor follows the sector, so it can differ between frames."""

import numpy as np

from dfrc_sim.model.values import Floats
from dfrc_sim.report.bins import batches
from dfrc_sim.report.words import with_unit
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.output.columns import numbers
from dfrc_sim.sim.output.results import Run


def floor_in_force_w(logged_w: Floats, scenario: Scenario) -> Floats:
    """The frames' ``floor_w``. An older folder has NaN there, and was judged on the scenario's floor throughout."""
    return np.where(np.isnan(logged_w), scenario.floor_w, logged_w)


def floor_words(run: Run) -> str:
    """As "12.5 mW", or "12.5 mW to 40 mW" where it changed."""
    extremes_w = []
    for batch in batches(run, "frames"):
        floors_w = floor_in_force_w(numbers(batch, "floor_w"), run.scenario)
        extremes_w += [floors_w.min(), floors_w.max()]
    low, high = (with_unit(float(f"{pick(extremes_w or [run.scenario.floor_w]):.3g}"), "W") for pick in (min, max))
    return low if low == high else f"{low} to {high}"
