"""A scenario at another frame period, with another array, or with another number of users."""

from typing import Any

import numpy as np

from dfrc_sim.scenario.loader import scenario_table, with_overrides
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.world.world import World

_SINES = 0.2, 0.85  # placed users stand between these, on either side of broadside


def with_period(scenario: Scenario, frame_us: float) -> Scenario:
    """The deadline keeps its share of the period, at most all of it. Events that set a budget are left out."""
    share = min(scenario.compute.budget_us / scenario.frame_us, 1.0)
    events = [event for event in scenario_table(scenario)["events"] if event["kind"] != "budget"]
    return with_overrides(scenario, {"frame_us": frame_us, "compute.budget_us": share * frame_us, "events": events})


def why_fixed_size(scenario: Scenario) -> str | None:
    """Why the array cannot be resized, if it cannot."""
    if scenario.channel.recorded:
        return "a recorded channel has a fixed size"
    return None if scenario.array.positions_wl is None else "array.positions_wl gives no rule for a larger array"


def with_antennas(scenario: Scenario, antennas: int, rf_chains: int | None = None) -> Scenario:
    """The chains keep their share of the antennas unless given. Events are left out, as they name the hardware."""
    array = scenario.array
    limit_w = min(array.antenna_power_w) if isinstance(array.antenna_power_w, list) else array.antenna_power_w
    changes: dict[str, Any] = {
        "array.antennas": antennas,
        "array.rf_chains": rf_chains or max(round(antennas * array.rf_chains / array.antennas), 1),
        "array.antenna_power_w": limit_w,
        "controller.antennas": None,
        "events": [],
    }
    return with_overrides(scenario, changes)


def with_users(scenario: Scenario, count: int) -> Scenario:
    """``count`` served users in place of the scenario's, spread in angle at their median distance and speed."""
    distance_m, speed_mps = _typical_user(scenario)
    sines = np.linspace(*_SINES, count + 2)[1:-1] * (-1.0) ** np.arange(count)
    users = [
        {
            "azimuth_deg": np.degrees(np.arcsin(sine)),
            "distance_m": distance_m,
            "velocity_mps": [speed_mps * np.cos(2.4 * index), speed_mps * np.sin(2.4 * index)],
        }
        for index, sine in enumerate(sines)
    ]
    return with_overrides(scenario, {"users": users, "speed_scale": 1.0, "events": [], "controller.max_users": count})


def _typical_user(scenario: Scenario) -> tuple[float, float]:
    """The median distance over the ground, and the median speed."""
    times_ns = np.linspace(0, scenario.end_ns, 8, endpoint=False).astype(np.int64)
    world, step_ns = World(scenario), 1_000_000
    first = world.sample(times_ns)
    here_m, next_m = first.positions_m[..., :2], world.sample(times_ns + step_ns, first.ids).positions_m[..., :2]
    distances_m = np.linalg.norm(here_m - scenario.station.position_m, axis=-1)
    speeds_mps = np.linalg.norm(next_m - here_m, axis=-1) * 1e9 / step_ns
    seen = np.isfinite(speeds_mps)
    if not seen.any():
        return 100.0, 1.4
    return max(float(np.median(distances_m[seen])), 1.0), min(float(np.median(speeds_mps[seen])), 1e3)
