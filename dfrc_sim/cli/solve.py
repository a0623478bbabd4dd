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
    from dfrc_sim.model.design import Design
    from dfrc_sim.scenario.schema import Scenario
    from dfrc_sim.sim.planner import Plan
    from dfrc_sim.solver.certify.certificate import Certificate
    from dfrc_sim.world.world import World

FORMAT_VERSION = 1
BUDGET_S, CERTIFY_S = 5.0, 10.0
_PLOT = "beampattern.png"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_scenario(parser)
    add_out(parser)
    add = parser.add_argument
    add("--at-s", type=float, default=0.0, metavar="SECONDS", help="the instant of the scenario to solve (default 0)")
    add(
        "--method",
        metavar="NAME",
        help="admm, paper, paper-refit, fpp-sca, random, fixed, exact or module:Class (default: controller.method)",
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
    from dfrc_sim.report.beampattern import write_design_plot
    from dfrc_sim.scenario.loader import scenario_table
    from dfrc_sim.sim.folder import check_folder, claim_folder, write_json
    from dfrc_sim.sim.inputs import make_controller
    from dfrc_sim.world.world import World

    out = out_from(args, f"{Path(args.scenario).stem}-solve")
    check_folder(out, "design.json", [_PLOT], force=args.force)
    world = World(scenario)
    plan, waiting = _plan(world, args.at_s)
    controller = make_controller(scenario, prove=True, **({} if args.method is None else {"method": args.method}))
    budget_s = _budget_s(args, scenario)
    design, certificate = controller.step(plan.problem, budget_s), None
    if args.certify or args.certify_s:
        from dfrc_sim.solver.certify.certificate import certify

        certificate = certify(plan.problem, design, args.certify_s or CERTIFY_S)
    names = [world.user_names[user] for user in plan.users]
    record = {
        "format_version": FORMAT_VERSION,
        "time_s": args.at_s,
        "method": args.method or scenario.controller.method,
        "budget_s": budget_s,
        **_design_record(design, names),
        "not_admitted": waiting,
        "certificate": None if certificate is None else _certificate_record(certificate),
        "scenario": scenario_table(scenario),
    }
    folder = claim_folder(out, "design.json", [_PLOT], force=args.force)
    write_json(folder / "design.json", record)
    title = f"{scenario.name} at {args.at_s:g} s: {design.status}, {design.power_w:.4g} W"
    write_design_plot(folder / _PLOT, design, names, plan.directions, title)
    for note in world.notes:
        print(f"dfrc-sim: note: {note}", file=sys.stderr)
    print(*_describe(record, scenario), *([certificate] if certificate else []), sep="\n")
    print(f"Wrote {folder / 'design.json'} and {folder / _PLOT}")
    return 0


def _budget_s(args: argparse.Namespace, scenario: Scenario) -> float:
    """A scenario's own budget is meant for warm frames, so it counts only where the command line sets it."""
    asked = any(change.partition("=")[0].strip() == "compute.budget_us" for change in args.set)
    return args.budget_s or (1e-6 * scenario.compute.budget_us if asked else BUDGET_S)


def _plan(world: World, time_s: float) -> tuple[Plan, list[str]]:
    """The problem on the true channels with no SINR margin, and the names of users present but not admitted."""
    from dfrc_sim.scenario.base import nanoseconds
    from dfrc_sim.sim.planner import Planner
    from dfrc_sim.sim.sounding import Sounding

    scenario = world.scenario
    time_ns = min(nanoseconds(time_s), scenario.end_ns - 1)
    block = world.sample([time_ns])
    present = block.ids.tolist()
    plain = scenario.controller.model_copy(update={"margin": False, "prediction": False})
    planner = Planner(scenario.model_copy(update={"controller": plain}), world.radar)
    planner.receive(Sounding(time_ns, time_ns, present, present, block.channels[0], block.directions[0]))
    plan = planner.plan(time_ns, world.timeline.at(time_ns))
    return plan, [world.user_names[user] for user in present if user not in plan.users]


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _design_record(design: Design, names: list[str]) -> dict[str, Any]:
    import numpy as np

    from dfrc_sim.model.audit import audit
    from dfrc_sim.model.mask import NO_MASK

    problem, checked = design.problem, audit(design.problem, design.weights)
    mask = problem.radar or NO_MASK
    with np.errstate(divide="ignore"):
        above_floor_db = 10 * np.log10((checked.mainlobe_w / mask.floor_w).min(initial=np.inf))
        below_ceiling_db = -10 * np.log10((checked.sidelobe_w / mask.ceiling_w).max(initial=0))
    return {
        "status": str(design.status),
        "power_w": design.power_w,
        "rf_chains": problem.rf_chains,
        "antennas": design.antennas.tolist(),
        "compute_s": design.info.compute_s,
        "iterations": design.info.iterations,
        "users": [
            {"name": name, "sinr_db": _finite(got), "sinr_target_db": float(target), "noise_power_w": float(noise)}
            for name, got, target, noise in zip(
                names, checked.sinr_db, problem.sinr_target_db, problem.noise_power_w, strict=True
            )
        ],
        "least_mainlobe_w": _finite(checked.mainlobe_w.min(initial=np.inf)),
        "peak_sidelobe_w": _finite(checked.sidelobe_w.max(initial=-np.inf)),
        "above_floor_db": _finite(above_floor_db),
        "below_ceiling_db": _finite(below_ceiling_db),
        "weights": {"real": design.weights.real.tolist(), "imag": design.weights.imag.tolist()},
        "channels": {"real": problem.channels.real.tolist(), "imag": problem.channels.imag.tolist()},
    }


def _certificate_record(certificate: Certificate) -> dict[str, Any]:
    """Infinite figures become null."""
    names = "lower_bound_w", "all_antenna_bound_w", "best_w", "gap", "design_gap"
    return {"status": certificate.status} | {name: _finite(getattr(certificate, name)) for name in names}


def _describe(record: dict[str, Any], scenario: Scenario) -> list[str]:
    from dfrc_sim.model.audit import TOLERANCE_DB

    def verdict(spare_db: float | None) -> str:
        if spare_db is None:
            return "gets nothing"
        return f"{-spare_db:.2f} dB short" if spare_db < -TOLERANCE_DB else f"met, {max(spare_db, 0):.2f} dB to spare"

    chains, on = record["rf_chains"], record["antennas"]
    rows = [
        ("Power", f"{record['power_w']:.5g} W"),
        ("Antennas", f"{' '.join(map(str, on)) or 'none'} ({len(on)} of {scenario.array.antennas}, {chains} chains)"),
    ]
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
