"""``dfrc-sim stress``: time the real station on this machine."""

import argparse
import sys
from pathlib import Path
from typing import Any

from dfrc_sim.cli.columns import aligned
from dfrc_sim.cli.host import add_host, host_from
from dfrc_sim.cli.options import add_out, add_scenario, out_from, progress_bar, scenario_from, share
from dfrc_sim.model.errors import InputError
from dfrc_sim.report.stress import words
from dfrc_sim.report.words import counted

_WORST_SHOWN = 5
_LIMITS = {"max_miss_rate": "deadline", "min_feasible": "feasibility"}


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_out(parser)
    add = parser.add_argument
    add("--frames", type=int, default=10_000, metavar="F", help="how many frames to time (default: %(default)s)")
    add("--paced", action="store_true", help="release a frame every frame_us (default: back to back)")
    add("--busy-wait", action="store_true", help="spin between paced frames instead of sleeping")
    add("--hard-frames", action="store_true", help="mix in jumps in the channel, impossible demands and cold starts")
    add("--max-miss-rate", type=share, metavar="SHARE", help="exit with 1 if more deadlines are missed, as 0.001")
    add("--min-feasible", type=share, metavar="SHARE", help="exit with 1 if fewer designs are feasible, as 99%%")
    add("--capacity", action="store_true", help="also find the shortest period, and the most antennas and users")
    add("--trial-frames", type=int, metavar="F", help="the length of each trial of --capacity, which this implies")
    add_host(parser)


def execute(args: argparse.Namespace) -> int:
    capacity = args.capacity or args.trial_frames is not None
    if args.busy_wait and not (args.paced or capacity):
        raise InputError("--busy-wait has no effect back to back. Add --paced.")
    scenario, host = scenario_from(args), host_from(args)
    from dfrc_sim.compiled.jit import announce_compiling

    with announce_compiling():
        from dfrc_sim.studies.timing.folder import read_result
        from dfrc_sim.studies.timing.stress import stress_test

    out, said = out_from(args, f"{Path(args.scenario).stem}-stress"), set()
    given = {name: getattr(args, name) for name in (*_LIMITS, "trial_frames") if getattr(args, name) is not None}
    flags = {name: getattr(args, name) for name in ("frames", "paced", "busy_wait", "hard_frames", "force")}
    begun = False

    def say(result: dict[str, Any]) -> None:
        trials = (result["capacity"] or {}).get("trials", [])
        for line in [f"note: {note}" for note in result["notes"]] + [f"trying {words.trial_size(t)}" for t in trials]:
            if line not in said:
                said.add(line)
                print(f"dfrc-sim: {line}", file=sys.stderr)

    try:
        with progress_bar("frames", args.frames) as show:

            def progress(result: dict[str, Any]) -> None:
                nonlocal begun
                begun = True
                say(result)
                show(result["frames"])

            result = stress_test(scenario, out, host=host, capacity=capacity, progress=progress, **flags, **given)
    except KeyboardInterrupt:
        if begun:
            print(describe(read_result(out), out))
        raise
    say(result)
    print(describe(result, out))
    missed = [name for name, limit in _LIMITS.items() if name in given and limit in result["missed"]]
    for name in missed:
        print(f"dfrc-sim: your limit --{name.replace('_', '-')} {given[name]:g} was missed", file=sys.stderr)
    return int(bool(missed))


def describe(result: dict[str, Any], folder: Path) -> str:
    """The result in words."""
    lines = [f"{result['name']}: {words.outline(result)}"]
    if result["frames"]:
        spreads = [[name, *map("{:,.1f}".format, times_us)] for name, times_us in words.spreads(result).items()]
        lines += aligned([["Time (us)", *words.SPREAD], *spreads])
        shares = words.stage_shares(result)
        stages = [
            [name, *(f"{times[key]:,.1f}" for key in ("p50_us", "p99_us", "max_us")), f"{shares[name]:.0%}"]
            for name, times in result["stages"].items()
        ]
        lines += aligned([["Stage (us)", "p50", "p99", "max", "share"], *stages]) if stages else []
        bound = words.miss_bound(result)
        runs = f"{counted(result['misses'], 'frame')}, at most {result['longest_miss_run']:,} in a row; "
        misses = runs + bound if result["misses"] else bound
        rows = [
            ("Deadline misses", words.rate(result["deadline_miss"]), misses),
            ("Feasible", words.feasible(result), "of designs"),
        ]
        rows += [
            (
                "" if rank else "Worst frames",
                f"{row['response_us']:,.0f} us",
                f"frame {row['frame']}: {words.causes(row)}",
            )
            for rank, row in enumerate(result["worst_frames"][:_WORST_SHOWN])
        ]
        rows += words.capacity_findings(result)
        lines += [f"{line}  {row[2]}" for line, row in zip(aligned([row[:2] for row in rows]), rows, strict=True)]
    verdict, report = words.verdict(result), folder / "report.html"
    lines += filter(None, [verdict.text, verdict.detail])
    state = "" if result["complete"] else ", marked incomplete"
    return "\n".join([*lines, f"Wrote {folder}{state}" + (f"; open {report}" if report.exists() else "")])
