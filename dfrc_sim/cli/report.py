"""``dfrc-sim report``: draw a stored folder again, and export it."""

import argparse
import os
from functools import partial
from pathlib import Path

from dfrc_sim.model.errors import InputError

_DEFAULT_PICTURES = 100


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="what a run or a study wrote, or replay's file")
    parser.add_argument("--out", type=Path, metavar="OUT", help="the folder to write (default: DIR itself)")
    parser.add_argument("--force", action="store_true", help="replace files of the same names in OUT")
    parser.add_argument("--png", action="store_true", help="also write each plot to png/")
    parser.add_argument("--pdf", action="store_true", help="also write report.pdf")
    parser.add_argument("--csv", action="store_true", help="also write each table and log, in full, to csv/")
    parser.add_argument("--animation", action="store_true", help="also write a run's animation.gif")
    parser.add_argument(
        "--pictures",
        type=_count,
        metavar="COUNT",
        help=f"the most pictures in the animation, which this implies (default: {_DEFAULT_PICTURES})",
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1, not {text!r}")
    return int(text)


def execute(args: argparse.Namespace) -> int:
    from dfrc_sim.sim.output.folder import hold_folder
    from dfrc_sim.studies.pages import folder_kind, report_folder

    folder, animate = args.folder, args.animation or args.pictures is not None
    kind, out = folder_kind(folder), args.out or report_folder(folder)
    if animate and kind != "run":
        raise InputError(f"{folder} was written by `dfrc-sim {kind}`, and only a run has an animation. Leave that out.")
    _check_writable(out)
    with hold_folder(out):
        _draw(args, out, animate)
    return 0


def _draw(args: argparse.Namespace, out: Path, animate: bool) -> None:
    from dfrc_sim.report import export
    from dfrc_sim.report.html import write_html
    from dfrc_sim.report.words import clipped, counted
    from dfrc_sim.studies.pages import load_page, report_folder

    folder = args.folder
    page = load_page(folder)
    writers: export.Writers = {"report.html": partial(write_html, page)}
    if args.png:
        writers |= export.png_files(page)
    if args.pdf:
        from dfrc_sim.report.pdf import write_pdf

        writers["report.pdf"] = partial(write_pdf, page)
    if args.csv:
        writers |= export.csv_files(page)
    if animate:
        from dfrc_sim.report.run.animation import write_animation
        from dfrc_sim.sim.output.results import load_run

        run = load_run(folder)
        if not run.summary["frames"]:
            raise InputError(f"{folder} has no frames, so there is nothing to animate. Run it again.")
        writers["animation.gif"] = partial(write_animation, run, args.pictures or _DEFAULT_PICTURES)
    home = report_folder(folder)
    own = out.exists() and home.exists() and out.samefile(home)
    for path in (out / name for name in writers):
        _check_writable(path.parent)
        if path.is_dir():
            raise InputError(f"{path} is a folder, so it cannot be written. Move it, or choose another --out.")
        if os.path.lexists(path) and not (own or args.force):
            raise InputError(f"{path} exists. Choose another --out, or add --force to replace it.")
    written = list(export.write_files(writers, out))
    print(clipped(f"{page.title}: {page.verdict.text}", 500))
    if page.incomplete:
        print(f"Incomplete. {page.incomplete}")
    for place in dict.fromkeys(path if path.parent == out else path.parent for path in written):
        inside = sum(path.parent == place for path in written)
        print(f"Wrote {place}" + f" ({counted(inside, 'file')})" * bool(inside))


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder. Give --out a folder, or a new name.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is read-only. Give --out a folder that you can write to.")
