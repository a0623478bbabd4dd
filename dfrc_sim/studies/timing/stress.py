"""The stress test: the real controller on this machine's clock."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa

from dfrc_sim.control.controller import Controller
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import whole_number
from dfrc_sim.report.stress.words import FORMAT_VERSION
from dfrc_sim.scenario.base import MAX_FRAMES
from dfrc_sim.scenario.loader import as_scenario, dump_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.folder import check_folder, claim_folder, write_json
from dfrc_sim.sim.inputs import make_controller
from dfrc_sim.sim.store import read_batches
from dfrc_sim.solver.interface import Method
from dfrc_sim.studies.timing.capacity import CapacitySearch, Limits
from dfrc_sim.studies.timing.host import HostSettings, prepared, refusals
from dfrc_sim.studies.timing.machine import machine_record
from dfrc_sim.studies.timing.player import Player
from dfrc_sim.studies.timing.samples import SAMPLE_FILES, append_samples, seal_samples
from dfrc_sim.studies.timing.stopwatch import COUNTS_PREEMPTION, Stopwatch
from dfrc_sim.studies.timing.tally import Tally
from dfrc_sim.studies.timing.tape import Tape

STRESS_FILES = ["scenario.toml", "report.html", "report.pdf", *SAMPLE_FILES]  # besides stress.json


def stress_test(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    frames: int = 10_000,
    paced: bool = False,
    busy_wait: bool = False,
    hard_frames: bool = False,
    host: HostSettings | None = None,
    max_miss_rate: float = 0.01,
    min_feasible: float = 0.99,
    capacity: bool = False,
    trial_frames: int = 1000,
    method: Method | None = None,
    report: bool = True,
    force: bool = False,
    progress: Callable[[dict[str, Any]], None] | None = None,
) -> dict[str, Any]:
    """Time a scenario's controller on the wall clock. Returns the content of stress.json.

    Args:
        scenario: a scenario, its file, or the name of a shipped example.
        out: the folder to write. With None nothing is written.
        frames: how many. Past its end the scenario plays backward, then forward again.
        paced: release a frame every ``frame_us``, on absolute times, instead of back to back.
        busy_wait: spin until a paced frame's release instead of sleeping.
        hard_frames: mix in cold starts, jumps in the channel and impossible frames.
        host: what to ask of the operating system, and the load beside the test.
        max_miss_rate, min_feasible: the shares of frames and of designs at which the machine still "holds".
        capacity: afterwards, search for the shortest period and the most antennas and users that hold.
        trial_frames: the length of each of that search's trials.
        method: an object with ``propose(problem, budget_s) -> weights``, in place of ``controller.method``.
        report: draw report.html, if there is a folder.
        force: replace an earlier stress test in ``out``. No other file there is touched.
        progress: called with the result so far, at the start and then every few seconds while the clock stands still.

    Whatever stops a test, what was measured stays in ``out``, marked incomplete.
    """
    if not isinstance(host, HostSettings | None):
        raise InputError("host must be a HostSettings, such as HostSettings(pin=1).")
    chosen = as_scenario(scenario)
    frames, limits = whole_number("frames", frames, 1, MAX_FRAMES), Limits(max_miss_rate, min_feasible)
    trial_frames = whole_number("trial_frames", trial_frames, 10, 1_000_000)
    if out is not None:
        check_folder(out, "stress.json", STRESS_FILES, force=force)

    def controller_for(variant: Scenario) -> Controller:
        return make_controller(variant, clock="wall", **({} if method is None else {"method": method}))

    tape, controller, watch = Tape(chosen, frames, hard_frames), controller_for(chosen), Stopwatch(busy_wait)
    player = Player(tape, controller, frames, paced, watch)
    test = {
        "planned_frames": frames,
        "paced": bool(paced),
        "busy_wait": bool(busy_wait),
        "hard_frames": bool(hard_frames),
        "method": chosen.controller.method if method is None else type(method).__name__,
        "compile_s": round(controller.compile_s, 3),
    }
    record = _Record(tape, test, limits, progress)
    if out is not None:
        record.folder = claim_folder(out, "stress.json", STRESS_FILES, force=force)
        record.save()
        (record.folder / "scenario.toml").write_text(dump_scenario(chosen), encoding="utf-8")
    try:
        with prepared(host or HostSettings()) as outcomes:
            record.settings, record.machine = outcomes, machine_record()
            record.publish()
            while player.done < frames:
                player.play_round()
                record.add(player.samples())
            if capacity:
                search = CapacitySearch(controller_for, watch, limits, trial_frames, lambda _: record.publish())
                record.capacity = search.result
                search.run(chosen, tape.most_users)
    except BaseException:
        with suppress(OSError):  # a full disk: the journal stays, and can be read as it is
            record.salvage(player.samples())
            record.draw(report)
        raise
    record.finish()
    record.draw(report)
    return record.content()


class _Record:
    """The result so far, and its folder if it has one."""

    def __init__(
        self, tape: Tape, test: dict[str, Any], limits: Limits, progress: Callable[[dict[str, Any]], None] | None
    ) -> None:
        scenario, self._limits, self._progress = tape.scenario, limits, progress
        self._name, self._tally, self._complete = scenario.name, Tally(), False
        self._test = test | {
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "frame_us": scenario.frame_us,
            "budget_us": scenario.compute.budget_us,
            "reserve": scenario.compute.reserve,
            "antennas": scenario.array.antennas,
            "rf_chains": scenario.array.rf_chains,
            "users": tape.most_users,
            "problems": len(tape),
        }
        self._notes = list(tape.notes)
        for key, default in (("slowdown", 1.0), ("profile", None)):
            if getattr(scenario.compute, key) != default:
                self._notes.append(f"compute.{key} has no effect on a stress test, which measures this machine.")
        if not COUNTS_PREEMPTION:
            self._notes.append("This system does not count preemptions or page faults, so no frame names them.")
        self.folder: Path | None = None
        self.settings: list[dict[str, Any]] = []
        self.machine: dict[str, Any] = {}
        self.capacity: dict[str, Any] | None = None

    def content(self) -> dict[str, Any]:
        figures = self._tally.figures()
        missed = self._limits.missed(figures)
        return {
            "format_version": FORMAT_VERSION,
            "name": self._name,
            "complete": self._complete,
            "holds": not missed,
            "missed": missed,
            "limits": asdict(self._limits),
            **figures,
            "capacity": self.capacity,
            "test": self._test,
            "settings": self.settings,
            "machine": self.machine,
            "notes": refusals(self.settings) + self._notes,
        }

    def save(self) -> dict[str, Any]:
        content = self.content()
        if self.folder is not None:
            write_json(self.folder / "stress.json", content)
        return content

    def publish(self) -> None:
        content = self.save()
        if self._progress is not None:
            self._progress(content)

    def add(self, batch: pa.RecordBatch) -> None:
        if self.folder is not None:
            append_samples(self.folder, batch)
        self._tally.add(batch)
        self.publish()

    def finish(self) -> None:
        if self.folder is not None:
            seal_samples(self.folder, read_batches(self.folder, "samples"))
        self._complete = True
        self.save()

    def salvage(self, latest: pa.RecordBatch) -> None:
        """Count the journal again, since the stop may have come at any line, and add ``latest`` if it is not there."""
        if self.folder is None:
            return
        folder, tally = self.folder, Tally()

        def batches() -> Iterator[pa.RecordBatch]:
            for batch in read_batches(folder, "samples"):
                tally.add(batch)
                yield batch
            if len(latest) and latest["frame"][0].as_py() == tally.frames:
                tally.add(latest)
                yield latest

        seal_samples(folder, batches())
        self._tally = tally
        self.save()

    def draw(self, wanted: bool) -> None:
        if wanted and self.folder is not None:
            from dfrc_sim.studies.pages import write_report

            write_report(self.folder)
