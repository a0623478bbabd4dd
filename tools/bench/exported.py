"""The station's C call beside its Python call and the peer. Run it on a quiet machine; it needs the cvxpy extra and cc.

python tools/bench/exported.py [--frames F] [SCENARIO ...]

An anytime step fills any budget. So each call is timed at a fiftieth of the peer's step, and is also given the least
budget at which it keeps time: at most 1% of deadlines missed, and at least 99% of designs feasible.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from problems import peer_s, track

from dfrc_sim import load_scenario, stress_test
from dfrc_sim.studies.export.study import export_station
from dfrc_sim.studies.export.targets import choose_target

PEER_SHARE, SHRINK, LEAST_US, MOST_US = 1 / 50, 2**-0.25, 5.0, 2000.0
COLUMNS = "Scenario", "Call", "p50 (us)", "p99 (us)", "Interface (us)", "Feasible", "Missed", "Power (W)"
COLUMNS += "Least budget (us)", "Peer / that"


def in_python(name: str, frames: int, budget_us: float) -> dict[str, Any]:
    return stress_test(load_scenario(name, {"compute.budget_us": budget_us}), frames=frames)


def in_c(folder: Path, frames: int, budget_us: float) -> dict[str, Any]:
    words = ["--frames", str(frames), "--budget-us", str(budget_us), "--out", "timed.json"]
    subprocess.run([str(folder / "replay"), *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return json.loads((folder / "timed.json").read_text())


def least_budget_us(test: Callable[[float], dict[str, Any]], budget_us: float) -> float | None:
    """In steps of 16%, up to a budget that keeps time, then down while they do. One of two trials must pass."""

    def keeps_time(us: float) -> bool:
        return any(test(us)["keeps_time"] for _ in range(2))

    if keeps_time(budget_us):
        while budget_us * SHRINK >= LEAST_US and keeps_time(budget_us * SHRINK):
            budget_us *= SHRINK
        return budget_us
    while (budget_us := budget_us / SHRINK) <= MOST_US:
        if keeps_time(budget_us):
            return budget_us
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="*", default=["street", "highway", "scan"])
    parser.add_argument("--frames", type=int, default=3000)
    args = parser.parse_args()
    peer_us = 1e6 * peer_s(track(16, 10, 3, 10, 1, 0)[0])
    budget_us = round(PEER_SHARE * peer_us, 1)
    print(f"The peer's step, for 10 of 16 antennas, takes {peer_us:,.0f} us. The budget is {budget_us:g} us.\n")
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    for name in args.scenarios:
        with tempfile.TemporaryDirectory() as temporary:
            folder, scenario = Path(temporary), load_scenario(name, {"compute.budget_us": budget_us})
            export_station(scenario, folder, choose_target(None, None), frames=args.frames)
            subprocess.run(["make", "-s", "-C", temporary, "replay"], check=True)
            calls = {"Python": partial(in_python, name, args.frames), "C": partial(in_c, folder, args.frames)}
            for call, test in calls.items():
                result, least_us = test(budget_us), least_budget_us(test, budget_us)
                row = [name, call, f"{result['p50_us']:.0f}", f"{result['p99_us']:.0f}"]
                row += [f"{result['stages']['interface']['p50_us']:.1f}", f"{result['feasible']:.1%}"]
                row += [f"{result['deadline_miss']:.2%}", f"{result['mean_power_w']:.3f}"]
                row += [f"{least_us:.0f}", f"{peer_us / least_us:.0f}"] if least_us else ["none", "-"]
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
