"""Outage over drawn small cells, each run with the default controller.

python tools/bench/deployments.py [--count 60] [--seed 1] [--jobs 2] [--band] [--write DIR] [--set KEY=VALUE ...]

Nothing is drawn again for being too hard, so some cells cannot be served at all. ``draw`` says what varies.
"""

import argparse
import math
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from dfrc_sim.scenario.loader import scenario_from_table
from dfrc_sim.sim.run import run_summary

ARRAYS = ((8, 6), (16, 10), (16, 12), (24, 14), (32, 16), (32, 20))  # antennas, chains
TOP_SPEEDS_MPS = (1.5, 5.0, 14.0)  # walkers, cyclists, cars in town
PERIODS_MS = (20.0, 10.0, 5.0, 2.0, 1.0)
SUBBANDS = {20.0: 13, 100.0: 68}  # by MHz
WAVELENGTH_M = 0.0857  # at 3.5 GHz


def _user(rng: np.random.Generator, top_mps: float) -> dict[str, Any]:
    speed, course = top_mps * rng.uniform(0.4, 1), rng.uniform(0, 2 * math.pi)
    return {
        "azimuth_deg": round(rng.uniform(-60, 60), 1),
        "distance_m": round(rng.uniform(25, 120), 1),
        "velocity_mps": [round(speed * math.sin(course), 2), round(speed * math.cos(course), 2)],
    }


def _channel(rng: np.random.Generator) -> dict[str, Any]:
    link = {"carrier_ghz": 3.5, "bandwidth_mhz": float(rng.choice([20, 100])), "noise_figure_db": 9.0}
    if rng.random() < 2 / 3:
        return link | {"model": "umi", "line_of_sight": str(rng.choice(["always", "random"]))}
    scatter = {"k_factor_db": round(rng.uniform(0, 12), 1), "azimuth_spread_deg": round(rng.uniform(5, 20), 1)}
    return link | scatter | {"model": "ricean", "path_loss_exponent": 2.6}


def _radar(rng: np.random.Generator) -> dict[str, Any]:
    target = {"position_m": [round(rng.uniform(-30, 0), 1), 60.0], "velocity_mps": [round(rng.uniform(5, 20), 1), 0.0]}
    modes: list[dict[str, Any]] = [
        {"azimuth_deg": round(rng.uniform(-10, 10), 1)},
        {"mode": "scan", "scan_deg": [-30.0, -15.0, 0.0, 15.0, 30.0]},
        {"mode": "track", "target": target},
    ]
    return modes[rng.integers(len(modes))] | {"floor_w": 10.0, "ceiling_w": 1.0}


def draw(seed: int, index: int) -> dict[str, Any]:
    """A scenario's table: 2 s of one array, with two users or more, up to one for every three chains.

    The sounding period is one of the two longest that fit about three times into a cycle of the top Doppler shift.
    """
    rng = np.random.default_rng([seed, index])
    antennas, chains = ARRAYS[rng.integers(len(ARRAYS))]
    top_mps = float(rng.choice(TOP_SPEEDS_MPS))
    periods_ms = [period for period in PERIODS_MS if period / 1e3 * top_mps / WAVELENGTH_M <= 0.36][:2]
    return {
        "name": f"cell {index}",
        "seed": int(rng.integers(2**31)),
        "duration_s": 2.0,
        "sinr_target_db": float(rng.choice([5, 10, 15])),
        "array": {"antennas": antennas, "rf_chains": chains, "antenna_power_w": 1.0},
        "channel": _channel(rng),
        "users": [_user(rng, top_mps) for _ in range(rng.integers(2, chains // 3 + 1))],
        "radar": _radar(rng),
        "csi": {"period_ms": float(rng.choice(periods_ms)), "error_db": float(rng.choice([-20, -25, -30]))},
    }


def over_band(table: dict[str, Any]) -> dict[str, Any]:
    """The same cell for 1 s over its whole carrier: subbands of four resource blocks, and incoherent soundings."""
    channel = table["channel"]
    if channel["model"] == "ricean":
        channel = channel | {"delay_spread_ns": float(np.random.default_rng(table["seed"]).choice([30, 100]))}
    band = {"subbands": SUBBANDS[channel["bandwidth_mhz"]]}
    return table | {"duration_s": 1.0, "channel": channel, "band": band, "csi": table["csi"] | {"coherent": False}}


def _run(table: dict[str, Any]) -> dict[str, Any]:
    return run_summary(scenario_from_table(table))


def _with(table: dict[str, Any], settings: list[str]) -> dict[str, Any]:
    for section, keys in tomllib.loads("\n".join(settings)).items():
        table[section] = table.get(section, {}) | keys if isinstance(keys, dict) else keys
    return table


def _row(label: str, summaries: list[dict[str, Any]]) -> str:
    sinr, radar = (100 * np.array([summary[name] for summary in summaries]) for name in ("sinr_outage", "radar_outage"))
    cells = [
        f"{sum(summary['holds'] for summary in summaries)} of {len(summaries)}",
        f"{np.median(sinr):.2f} / {sinr.mean():.2f} / {sinr.max():.1f}",
        f"{radar.mean():.2f} / {radar.max():.2f}",
        f"{np.mean([summary['sidelobe_coverage'] for summary in summaries]):.0%}",
        f"{np.median([summary['mean_power_w'] for summary in summaries]):.2f}",
    ]
    return f"| {label} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=60, help="how many cells")
    parser.add_argument("--seed", type=int, default=1, help="decides them all")
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a line of TOML, for every cell"
    )
    parser.add_argument("--band", action="store_true", help="judge and serve each cell over its whole carrier")
    parser.add_argument("--write", type=Path, metavar="DIR", help="write the scenarios there instead of running them")
    args = parser.parse_args()
    tables = [draw(args.seed, index) for index in range(args.count)]
    tables = [_with(over_band(table) if args.band else table, args.set) for table in tables]
    if args.write:
        args.write.mkdir(parents=True, exist_ok=True)
        for index, table in enumerate(tables):
            (args.write / f"{index:02}.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
        return
    with ProcessPoolExecutor(args.jobs) as pool:
        summaries = list(pool.map(_run, tables))
    print("| Cells | Hold | SINR outage, %: median / mean / worst | Radar, %: mean / worst | Coverage | Power, W |")
    print("|---|---|---|---|---|---|")
    print(_row("All", summaries))
    for target_db in sorted({table["sinr_target_db"] for table in tables}):
        chosen = [
            summary for summary, table in zip(summaries, tables, strict=True) if table["sinr_target_db"] == target_db
        ]
        print(_row(f"Target {target_db:g} dB", chosen))


if __name__ == "__main__":
    main()
