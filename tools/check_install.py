"""Installs the project as a user would, from a built wheel and from a git URL, and runs the main job there.

    python tools/check_install.py [--python INTERPRETER] [--keep DIR]

Each install gets a new environment outside the checkout, and compiles from an empty cache. The wheel is of the working
tree; the git URL installs the last commit. Needs pip 22.3 or later, git, a package index and a POSIX system. The exit
code is 1 if a check fails. Start-up times are printed beside their targets, and fail nothing.
"""

import argparse
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import perf_counter
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
NOBODY = 65534
FIRST_FRAME = """
import os, sys
from dfrc_sim.studies.run import run_scenario
run_scenario("street", sys.argv[1], force=True, progress=lambda frames: os._exit(0))
sys.exit(1)
"""
WRITABLE = """
import os, sys
writable = any(os.access(folder, os.W_OK) for folder, _, _ in os.walk(sys.prefix))
print(writable or os.path.exists(os.path.expanduser("~")))
"""


@dataclass
class User:
    """Someone who runs an install in a folder of their own, with none of the caller's environment."""

    install: Path
    folder: Path
    home: Path
    identity: dict[str, Any] = field(default_factory=dict)

    def run(self, program: str, *words: str) -> subprocess.CompletedProcess[str]:
        environment = {"PATH": os.defpath, "HOME": str(self.home), "TMPDIR": str(self.folder), "LANG": "C.UTF-8"}
        command = [str(self.install / "bin" / program), *words]
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=1800, **self.identity
        )

    def best_time_s(self, program: str, *words: str) -> float:
        times_s = []
        for _ in range(3):
            began = perf_counter()
            done = self.run(program, *words)
            times_s.append(perf_counter() - began)
            if done.returncode:
                raise subprocess.CalledProcessError(done.returncode, program, done.stdout, done.stderr)
        return min(times_s)


class Checks:
    """Prints each outcome as it comes, and counts the failures."""

    def __init__(self) -> None:
        self.failed = 0

    def expect(self, what: str, holds: object, done: subprocess.CompletedProcess[str] | None = None) -> bool:
        print(f"  {'ok  ' if holds else 'FAIL'}  {what}", flush=True)
        if not holds:
            self.failed += 1
            if done is not None:
                print(f"        exit code {done.returncode}: {(done.stdout + done.stderr)[-2000:]}")
        return bool(holds)

    def package(self, user: User) -> None:
        done = user.run("python", "-c", "import dfrc_sim; print(dfrc_sim.__path__[0])")
        package = Path(done.stdout.strip())
        self.expect("the package comes from the new environment", package.is_relative_to(user.install), done)
        self.expect("py.typed is installed", (package / "py.typed").is_file())
        done = user.run("dfrc-sim", "init", "--list")
        listed = {line.split()[0] for line in done.stdout.splitlines()}
        self.expect("every example ships", listed == {path.stem for path in ROOT.glob("scenarios/*.toml")}, done)

    def main_job(self, user: User) -> None:
        done = user.run("dfrc-sim", "init")
        self.expect("init writes street.toml", (user.folder / "street.toml").is_file(), done)
        began = perf_counter()
        done = user.run("dfrc-sim", "run", "street.toml", "--out", "first")
        taken_s, summary = perf_counter() - began, user.folder / "first" / "summary.json"
        whole = done.returncode == 0 and json.loads(summary.read_bytes())["complete"]
        if not self.expect(f"run simulates it ({taken_s:.0f} s, compiling included)", whole, done):
            return
        self.expect("it leaves a report", summary.with_name("report.html").is_file())
        self.expect("the first run says that it compiles", "compiling" in done.stderr, done)
        done = user.run("dfrc-sim", "run", "street.toml", "--out", "second")
        self.expect("the second run is from the cache, and says nothing", not (done.returncode or done.stderr), done)
        done = user.run("dfrc-sim", "stress", "street.toml", "--frames", "200", "--cpu-load", "1", "--out", "stress")
        self.expect("stress runs", not done.returncode and "not applied" not in done.stderr, done)
        print(f"        --help: {user.best_time_s('dfrc-sim', '--help'):.2f} s (target 0.5, best of three)")
        print(f"        first frame: {user.best_time_s('python', '-c', FIRST_FRAME, 'third'):.2f} s (target 3)")

    def missing_extras(self, user: User) -> None:
        with socket.create_server(("127.0.0.1", 0)) as stand_in:
            address = f"tcp://127.0.0.1:{stand_in.getsockname()[1]}"
            commands = {
                "cvxpy": ["solve", "paper", "--set", "controller.method=fpp-sca"],
                "dask": ["sweep", "paper", "--vary", "sinr_target_db=5,10", "--scheduler", address],
            }
            for extra, words in commands.items():
                done = user.run("dfrc-sim", *words, "--out", extra)
                named = done.returncode == 2 and "pip install" in done.stderr and f"[{extra}]" in done.stderr
                self.expect(f"the missing {extra} extra names its install command", named, done)


def pip(*words: str | Path) -> None:
    command = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *map(str, words)]
    subprocess.run(command, check=True, capture_output=True, text=True)


def new_user(place: Path, python: str, source: str | Path) -> User:
    """A clean environment with ``source`` installed, a working folder and an empty home."""
    user = User(place / "env", place / "work", place / "home")
    user.folder.mkdir(parents=True)
    user.home.mkdir()
    subprocess.run([python, "-m", "venv", "--without-pip", user.install], check=True)
    pip("--python", user.install / "bin" / "python", "install", "--prefer-binary", source)
    return user


def confined(user: User) -> User:
    """The same install made read-only, for a user with no home folder: an unprivileged one, if we may switch."""
    guest = replace(user, folder=user.folder.with_name("guest"), home=Path("/nonexistent"))
    guest.folder.mkdir()
    for folder, _, _ in os.walk(user.install):
        os.chmod(folder, 0o555)
    if os.geteuid() == 0:
        os.chown(guest.folder, NOBODY, NOBODY)
        guest.identity = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    return guest


def check(place: Path, python: str) -> int:
    checks = Checks()
    pip("wheel", "--no-deps", "--wheel-dir", place / "dist", ROOT)
    (wheel,) = place.glob("dist/*.whl")
    users = {}
    for name, source in {"wheel": wheel, "git": f"git+{ROOT.as_uri()}"}.items():
        print(f"From {wheel.name if name == 'wheel' else 'a git URL'}", flush=True)
        users[name] = new_user(place / name, python, source)
        checks.package(users[name])
        checks.main_job(users[name])
        checks.missing_extras(users[name])
    print("Read-only, with no home folder" + f", as user {NOBODY}" * (os.geteuid() == 0), flush=True)
    guest = confined(users["wheel"])
    try:
        done = guest.run("python", "-c", WRITABLE)
    except PermissionError:
        checks.expect(f"that user can run {python}. Give --python one outside your home folder", False)
    else:
        checks.expect("the install cannot be written, and there is no home", done.stdout.strip() == "False", done)
        checks.main_job(guest)
    finally:
        for folder, _, _ in os.walk(guest.install):
            os.chmod(folder, 0o755)
    print(f"Failed checks: {checks.failed}" if checks.failed else "All checks hold.")
    return int(checks.failed > 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", default=sys.executable, help="the environments' interpreter (default: this one)")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work in this new folder, and leave it there")
    args = parser.parse_args()
    if args.keep and args.keep.exists():
        parser.error(f"{args.keep} exists. Give --keep a new folder.")
    os.umask(0o022)  # another user must be able to read the install
    place = (args.keep or Path(tempfile.mkdtemp(prefix="dfrc-sim-install-"))).resolve()
    place.mkdir(parents=True, exist_ok=True)
    place.chmod(0o755)
    try:
        return check(place, args.python)
    except subprocess.CalledProcessError as error:
        print(f"{error}\n{error.stderr or ''}", file=sys.stderr)
        return 1
    finally:
        if not args.keep:
            shutil.rmtree(place)


if __name__ == "__main__":
    sys.exit(main())
