"""The figures of a run's summary, as pages show them."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from dfrc_sim.report.intervals import Estimate, estimate
from dfrc_sim.report.words import listed, number, percent
from dfrc_sim.report.yardstick import LEAST_COVERAGE, LIMIT, NAMES

SHARES = frozenset({
    *("sinr_outage", "radar_outage", "deadline_miss", "unserved", "shed", "feasible"),
    *("sidelobe_coverage", "detection_probability", "track_held"),
})  # fmt: skip


class Shown(NamedTuple):
    """A figure's title, and which way is better."""

    title: str
    more_is_better: bool = False


# Whether it holds, and then what it gives and costs. A folder may lack any but the first release's.
HOLDING = {
    "sinr_outage": Shown("SINR outage"),
    "radar_outage": Shown("Radar outage"),
    "sidelobe_coverage": Shown("Sidelobe coverage", True),
    "deadline_miss": Shown("Deadline misses"),
    "feasible": Shown("Feasible designs", True),
    "mean_power_w": Shown("Mean power (W)"),
    "switches": Shown("Switches"),
}
SERVICE = {
    "consumed_power_w": Shown("Consumed power (W)"),
    "mean_chains": Shown("Chains on"),
    "throughput_mbps": Shown("Throughput (Mbit/s)", True),
    "mean_sinr_db": Shown("Mean SINR (dB)", True),
    "detection_range_m": Shown("Detection range (m)", True),
    "detection_probability": Shown("Detection probability", True),
    "track_held": Shown("Track held", True),
}
SHOWN = HOLDING | SERVICE


def figure_estimate(figure: str, values: Iterable[float | None]) -> Estimate:
    """The estimate of a figure of the summary, within the range that it can take."""
    least = -math.inf if figure.endswith("_db") else 0.0
    return estimate(values, least, 1.0 if figure in SHARES or figure == "fairness" else math.inf)


def figure_text(figure: str, value: float | None) -> str:
    """A share in per cent, and any other figure to four digits."""
    return "-" if value is None else percent(value) if figure in SHARES else number(value)


def known(figures: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Those of ``figures`` that some row has a value for."""
    have = {name for row in rows for name, value in row.items() if value is not None}
    return [name for name in figures if name in have]


def has_ceiling(scenario: Mapping[str, Any]) -> bool:
    """Whether a scenario's table sets a sidelobe ceiling anywhere."""
    radar = scenario.get("radar", {})
    return bool(radar.get("enabled")) and [] not in (radar.get("sidelobe_sectors_deg"), radar.get("sidelobe_deg"))


def coverage_words(row: Mapping[str, Any], scenario: Mapping[str, Any]) -> str:
    """What stands beside a radar outage."""
    coverage = row.get("sidelobe_coverage")
    if not has_ceiling(scenario):
        return "no ceiling set"
    return f"sidelobe coverage {'not logged' if coverage is None else percent(coverage)}"


def share_words(row: Mapping[str, Any], scenario: Mapping[str, Any], names: Iterable[str]) -> str:
    """Some of the figures that the yardstick judges, as "SINR outage 2.00% and deadline misses 0.10%"."""
    beside = {"radar_outage": f" ({coverage_words(row, scenario)})"}
    return listed([f"{NAMES[name]} {percent(row[name])}{beside.get(name, '')}" for name in names])


def over_words(row: Mapping[str, Any], scenario: Mapping[str, Any]) -> str:
    """Those that are over the yardstick; empty if none is."""
    return share_words(row, scenario, [name for name in NAMES if row[name] > LIMIT])


def hardly_judged(row: Mapping[str, Any], scenario: Mapping[str, Any]) -> bool:
    """Whether the scenario sets a ceiling, and next to none of the sidelobe grid was left to judge it on."""
    coverage = row.get("sidelobe_coverage")
    return has_ceiling(scenario) and coverage is not None and coverage < LEAST_COVERAGE
