"""``dfrc-sim init``: write out a shipped example."""

import argparse
import os
import re
import shlex
from itertools import takewhile
from pathlib import Path

from dfrc_sim.model.errors import InputError
from dfrc_sim.scenario.examples import example_path, examples
from dfrc_sim.sim.output.atomic_write import write_file

_DEMO = "carrier"  # it leads the list


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("example", nargs="?", default="street", metavar="EXAMPLE", help=f"{', '.join(examples())} (default: street)")
    add("--out", metavar="FILE", help="the file to write, or a folder for it (default: EXAMPLE.toml)")
    add("--force", action="store_true", help="replace the file if it exists")
    add("--list", action="store_true", help="describe the examples, and write nothing")


def execute(args: argparse.Namespace) -> int:
    if args.list:
        for name, path in sorted(examples().items(), key=lambda pair: pair[0] != _DEMO):
            print(f"{name:<10}{_first_sentence(path)}")
        return 0
    name = args.example.removesuffix(".toml")
    try:
        source = example_path(name)
    except InputError as error:
        raise InputError(f"{error} To name the file that is written, use --out.") from None
    given = args.out or "."
    target = Path(given, source.name) if os.path.isdir(given) or given.endswith(("/", os.sep)) else Path(given)
    content = source.read_bytes()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{target.parent} is not a folder. Choose another --out.") from None
    if os.path.lexists(target) and not args.force:
        raise InputError(f"{target} exists. Choose another --out, or add --force to replace it.")
    if target.exists() and not target.is_file():  # such as /dev/stdout
        target.write_bytes(content)
    else:
        write_file(target.resolve() if target.is_symlink() else target, content)
    print(f"Wrote {target}. Edit it, then: dfrc-sim run {shlex.quote(str(target))}")
    if args.example == "street":
        print("`dfrc-sim init --list` describes the other examples.")
    return 0


def _first_sentence(path: Path) -> str:
    """Of the comment that an example opens with."""
    comment = takewhile(lambda line: line.startswith("#"), path.read_text(encoding="utf-8").splitlines())
    return re.split(r"(?<=\.) ", " ".join(line.lstrip("# ") for line in comment))[0]
