"""``dfrc-sim calibrate``: fit a hardware profile of this machine, or of a board."""

import argparse
import math
import os
import shlex
import sys
from pathlib import Path

from dfrc_sim.cli.columns import aligned
from dfrc_sim.cli.host import add_host, host_from
from dfrc_sim.cli.options import progress_bar
from dfrc_sim.model.errors import InputError

_FILE_NAME = "profile.toml"
_DURATION_S = 30.0
_BUSY_SHARE = 0.05  # of steps preempted


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", default=_FILE_NAME, metavar="FILE", help="the file to write, or a folder (default: %(default)s)")
    add("--force", action="store_true", help="replace an earlier profile")
    add("--duration-s", type=float, metavar="S", help=f"how long to measure (default: {_DURATION_S:g})")
    add("--from", dest="measured", metavar="FILE", help="fit what an exported replay --calibrate measured on a board")
    add("--name", help="the profile's name in reports (default: the CPU's)")
    add_host(parser)


def execute(args: argparse.Namespace) -> int:
    from dfrc_sim.compiled.jit import announce_compiling
    from dfrc_sim.studies.timing.host import HostSettings, refusals

    with announce_compiling():
        from dfrc_sim.studies.timing.calibration import ERROR_BAR, calibrate, describe_size

    out = Path(args.out, _FILE_NAME) if os.path.isdir(args.out) or args.out.endswith(("/", os.sep)) else Path(args.out)
    host, duration_s = host_from(args), _DURATION_S if args.duration_s is None else args.duration_s
    if args.measured is not None and (args.duration_s is not None or host != HostSettings()):
        raise InputError("With --from nothing is measured here. Give --duration-s and the system's options to replay.")
    seconds = math.ceil(duration_s) if math.isfinite(duration_s) else 1
    with progress_bar("s", seconds) as show:
        result = calibrate(
            out,
            duration_s=duration_s,
            name=args.name,
            host=host,
            measured=args.measured,
            force=args.force,
            progress=lambda done_s: show(min(int(done_s), seconds)),
        )
    for note in refusals(result.settings):
        print(f"dfrc-sim: note: {note}", file=sys.stderr)
    profile, jitter = result.profile, dict(result.profile.jitter)
    left_out = [case for case in result.cases if case["left_out"]]
    steps, preempted = (sum(case[key] for case in result.cases) for key in ("steps", "preempted"))
    print(f"{profile.name}: {steps:,} steps timed, of which {preempted:,} were preempted and left out of the costs")
    print("  Cost in ns   " + ", ".join(f"{kind} {cost:.4g}" for kind, cost in profile.cost_ns.items()))
    if profile.band_factor is not None:
        print(f"  Band factor  {profile.band_factor:g} of a product, for a multiply-add across subbands")
    print(f"  Jitter       p99 {jitter[0.99]:.2f}, p99.9 {jitter[0.999]:.2f}, max {jitter[1]:.2f} times the median")
    rows = [["Left out of the fit", "workload", "median us", "predicted", "error", "raw"]]
    for case in left_out:
        times = (f"{case[key]:,.1f}" for key in ("measured_us", "predicted_us"))
        errors = (f"{case[key]:+.1%}" for key in ("error", "raw_error"))
        rows.append([describe_size(case), case["workload"], *times, *errors])
    print(*aligned(rows), sep="\n")
    errors_without_band = [abs(case["error"]) for case in left_out if not case["subbands"]]
    mean = sum(errors_without_band) / len(errors_without_band)
    print(f"On sizes left out of the fit, the median's error is {result.error:.1%} at most, and {mean:.1%} on average.")
    print(f"Against raw times, with preemptions and drift in speed left in, it is {result.raw_error:.1%} at most.")
    if result.band_error is None:
        print("No band was timed. For a band_factor, calibrate with the export of a scenario that has one.")
    else:
        print(
            f"Those figures are for one frequency. With a band, the median's error is {result.band_error:.1%} at most."
        )
    if preempted > _BUSY_SHARE * steps:
        mend = "Unless you will deploy under this load, measure again on a quiet machine."
        print(f"dfrc-sim: note: the machine was busy, and the profile's jitter holds that. {mend}", file=sys.stderr)
    if result.emulated:
        print("dfrc-sim: note: this is the profile of an emulator. Calibrate on the board itself.", file=sys.stderr)
    if max(result.error, result.band_error or 0) > ERROR_BAR:
        mend = "Measure again on a quiet machine, for longer, or with --pin."
        print(f"dfrc-sim: note: the fit's error is above the {ERROR_BAR:.0%} to be expected. {mend}", file=sys.stderr)
    print(f"Wrote {out}. To simulate that machine: dfrc-sim run street --set {shlex.quote(f'compute.profile={out}')}")
    return 0
