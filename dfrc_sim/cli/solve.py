"""``dfrc-sim solve``: one frame of a scenario, from a cold start."""

from __future__ import annotations

import argparse
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dfrc_sim.cli.options import add_out, add_scenario, out_from, scenario_from
from dfrc_sim.model.errors import InputError

if TYPE_CHECKING:
    from dfrc_sim.scenario.schema import Scenario

BUDGET_S, CERTIFY_S = 5.0, 10.0


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_scenario(parser)
    add_out(parser)
    add = parser.add_argument
    add("--at-s", type=float, default=0.0, metavar="SECONDS", help="the instant of the scenario to solve (default 0)")
    add(
        "--method",
        metavar="NAME",
        help="admm, paper, paper-refit, fpp-sca, random, fixed, rzf, exact or module:Class (default: the scenario's)",
    )
    add(
        "--budget-s",
        type=_seconds,
        metavar="SECONDS",
        help=f"the most compute time, on the scenario's clock (default {BUDGET_S:g}, or a compute.budget_us in --set)",
    )
    add("--certify", action="store_true", help="also bound the optimum, and print the design's gap to it")
    add(
        "--certify-s",
        type=_seconds,
        metavar="SECONDS",
        help=f"--certify with this wall-clock limit (default {CERTIFY_S:g})",
    )


def _seconds(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = 0.0
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"give seconds above zero, as 0.5, not {text!r}")
    return value


def execute(args: argparse.Namespace) -> int:
    """Solve, store and print. A design that is not feasible is a result like any other: the exit code is 0."""
    scenario = scenario_from(args)
    if not 0 <= args.at_s <= scenario.duration_s:
        raise InputError(
            f"--at-s must be from 0 to the scenario's duration_s, {scenario.duration_s:g}, not {args.at_s}."
        )
    from dfrc_sim.studies.solve import MARKER, PLOT, solve_instant

    out, budget_s = out_from(args, f"{Path(args.scenario).stem}-solve"), _budget_s(args, scenario)
    certify_s = args.certify_s or (CERTIFY_S if args.certify else None)
    record, certificate, notes = solve_instant(scenario, out, args.at_s, args.method, budget_s, certify_s, args.force)
    for note in notes:
        print(f"dfrc-sim: note: {note}", file=sys.stderr)
    print(*_describe(record, scenario), *([certificate] if certificate else []), sep="\n")
    print(f"Wrote {out / MARKER} and {out / PLOT}")
    return 0


def _budget_s(args: argparse.Namespace, scenario: Scenario) -> float:
    """A scenario's own budget is meant for warm frames, so it counts only where the command line sets it."""
    asked = any(change.partition("=")[0].strip() == "compute.budget_us" for change in args.set)
    return args.budget_s or (1e-6 * scenario.compute.budget_us if asked else BUDGET_S)


def _describe(record: dict[str, Any], scenario: Scenario) -> list[str]:
    from dfrc_sim.model.measure import TOLERANCE_DB

    def verdict(spare_db: float | None) -> str:
        if spare_db is None:
            return "gets nothing"
        return f"{-spare_db:.2f} dB short" if spare_db < -TOLERANCE_DB else f"met, {max(spare_db, 0):.2f} dB to spare"

    chains, on = record["rf_chains"], record["antennas"]
    rows = [
        ("Power", f"{record['power_w']:.5g} W"),
        ("Antennas", f"{' '.join(map(str, on)) or 'none'} ({len(on)} of {scenario.array.antennas}, {chains} chains)"),
    ]
    if subbands := record["subbands"]:
        judged = "SINR and mainlobe are the worst one's, power and sidelobes the mean"
        rows.append(("Subbands", f"{subbands}: {judged}"))
    for user in record["users"]:
        sinr_db, target_db = user["sinr_db"], user["sinr_target_db"]
        got = verdict(None) if sinr_db is None else f"SINR {sinr_db:.2f} dB: {verdict(sinr_db - target_db)}"
        rows.append((f"User {user['name']}", got))
    rows += [(f"User {name}", "not admitted: see controller.max_users") for name in record["not_admitted"]]
    if record["least_mainlobe_w"] is not None:
        rows.append(("Mainlobe", f"at least {record['least_mainlobe_w']:.4g} W: {verdict(record['above_floor_db'])}"))
    if record["peak_sidelobe_w"]:
        spare_db = record["below_ceiling_db"]
        state = f"{-spare_db:.2f} dB over" if spare_db < -TOLERANCE_DB else verdict(spare_db)
        rows.append(("Sidelobes", f"at most {record['peak_sidelobe_w']:.4g} W: {state}"))
    clock = f"{scenario.compute.clock} clock"
    rows.append(("Compute time", f"{1e3 * record['compute_s']:,.2f} ms ({clock}), {record['iterations']:,} iterations"))
    width = max(len(label) for label, _ in rows)
    head = f"{scenario.name} at {record['time_s']:g} s, method {record['method']}: {record['status']}"
    return [head, *(f"  {label:<{width}}  {text}" for label, text in rows)]
