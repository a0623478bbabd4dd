"""``dfrc-sim paper``: the three experiments of the method's paper."""

import argparse
import sys
from importlib.util import find_spec

from dfrc_sim.cli.options import add_out, out_from, progress_bar
from dfrc_sim.model.errors import InputError, did_you_mean, require_extra

TRIALS, QUICK_TRIALS = 500, 10


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_out(parser)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--trials", type=int, default=TRIALS, help=f"trials at each K and M (default {TRIALS})")
    size.add_argument("--quick", dest="trials", action="store_const", const=QUICK_TRIALS, help=f"{QUICK_TRIALS} trials")
    parser.add_argument("--methods", metavar="A,B", help="run only these, such as paper,admm (default: all)")
    parser.add_argument("--seed", type=int, default=0, help="decides every random draw (default 0)")
    parser.add_argument("--jobs", type=int, default=1, help="processes; the results do not depend on it (default 1)")


def execute(args: argparse.Namespace) -> int:
    """Run the trials, store them, and print the tables and the verdicts."""
    from dfrc_sim.model.values import whole_number
    from dfrc_sim.studies.paper.study import POINTS, write_experiments
    from dfrc_sim.studies.workers import MAX_JOBS

    whole_number("--trials", args.trials, 1, 100_000)
    whole_number("--seed", args.seed, 0, 2**63 - 1)
    whole_number("--jobs", args.jobs, 1, MAX_JOBS)
    contenders = _contenders(args.methods)
    if args.methods is None and "fpp-sca" not in contenders:
        print(
            'dfrc-sim: note: FPP-SCA is left out. To add it, in the checkout: pip install ".[cvxpy]"', file=sys.stderr
        )
    out = out_from(args, "paper-experiments")
    with progress_bar("trials", args.trials * len(POINTS)) as show:
        tables = write_experiments(out, args.force, args.trials, contenders, args.seed, args.jobs, show)
    print(f"{tables}\nWrote {out / 'report.html'}")
    return 0


def _contenders(names: str | None) -> list[str]:
    from dfrc_sim.studies.paper.trials import CONTENDERS

    if names is None:
        return [name for name in CONTENDERS if not name.startswith("fpp-sca") or find_spec("cvxpy")]
    wanted = [name.strip() for name in names.split(",")]
    for name in wanted:
        if name not in CONTENDERS:
            raise InputError(f"--methods cannot name {name!r}. {did_you_mean(name, CONTENDERS)}")
        if name.startswith("fpp-sca"):
            require_extra("cvxpy", "cvxpy", f"The method {name!r}")
    return [name for name in CONTENDERS if name in wanted]
