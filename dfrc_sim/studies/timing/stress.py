"""The stress test: the real station on this machine's clock."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter
from typing import Any

import pyarrow as pa

from dfrc_sim.compiled.jit import announce_compiling
from dfrc_sim.control.io.messages import StationLike
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import whole_number
from dfrc_sim.scenario.base import MAX_FRAMES
from dfrc_sim.scenario.loader import as_scenario, dump_scenario
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.build import make_station
from dfrc_sim.sim.output.atomic_write import write_file
from dfrc_sim.sim.output.folder import check_folder, claim_folder, hold_folder, write_json
from dfrc_sim.sim.output.table_files import read_batches
from dfrc_sim.solver.interface import Method
from dfrc_sim.studies.pages import draw_report
from dfrc_sim.studies.timing.capacity import CapacitySearch
from dfrc_sim.studies.timing.folder import FILES, MARKER, append_samples, seal_samples
from dfrc_sim.studies.timing.host import HostSettings, prepared, refusals
from dfrc_sim.studies.timing.machine import machine_record
from dfrc_sim.studies.timing.player import Player
from dfrc_sim.studies.timing.recording import Recording, record_for_timing
from dfrc_sim.studies.timing.samples import FORMAT_VERSION
from dfrc_sim.studies.timing.stopwatch import COUNTS_PREEMPTION, Stopwatch
from dfrc_sim.studies.timing.tally import Limits, Tally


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
    station: StationLike | None = None,
) -> dict[str, Any]:
    """Time the whole step of a scenario's station on the wall clock. Returns the content of stress.json.

    Args:
        scenario: a scenario, its file, or the name of a shipped example.
        out: the folder to write. With None nothing is written.
        frames: how many. Past its end the scenario starts again, and the station is reset.
        paced: release a frame every ``frame_us``, on absolute times, instead of back to back.
        busy_wait: spin until a paced frame's release instead of sleeping.
        hard_frames: mix in jumps in the channel, impossible demands and cold starts.
        host: what to ask of the operating system, and the load beside the test.
        max_miss_rate, min_feasible: the shares of frames and of designs at which the machine still keeps time.
        capacity: afterwards, search for the shortest period and the most antennas and users that keep time.
        trial_frames: the length of each of that search's trials.
        method: an object with ``propose(problem, budget_s) -> weights``, in place of ``controller.method``.
        report: draw report.html, if there is a folder.
        force: replace an earlier stress test in ``out``. No other file there is touched.
        progress: called with the result so far, at the start and then every few seconds while the clock stands still.
        station: an object with ``step(observation) -> Command``, in place of the scenario's station. Its ``reset()``
            is called for a cold start, if it has one. Feasibility is judged only if its commands carry ``info``.

    Whatever stops a test, what was measured stays in ``out``, marked incomplete.
    """
    if not isinstance(host, HostSettings | None):
        raise InputError("host must be a HostSettings, such as HostSettings(pin=1).")
    chosen = as_scenario(scenario)
    frames, limits = whole_number("frames", frames, 1, MAX_FRAMES), Limits(max_miss_rate, min_feasible)
    trial_frames = whole_number("trial_frames", trial_frames, 10, 1_000_000)
    if station is not None and not callable(getattr(station, "step", None)):
        raise InputError("station must be an object with step(observation), which returns a Command.")
    if station is not None and (method is not None or capacity):
        raise InputError("station cannot go with method or capacity, which build stations. Leave one out.")

    def station_for(variant: Scenario) -> StationLike:
        return make_station(variant, clock="wall", **({} if method is None else {"method": method}))

    with hold_folder(out):
        if out is not None:
            check_folder(out, MARKER, FILES, force=force)
        began = perf_counter()
        with announce_compiling():
            timed = station_for(chosen) if station is None else station
            compile_s, recording = perf_counter() - began, record_for_timing(chosen, frames)
        watch = Stopwatch(busy_wait)
        player = Player(recording, timed, frames, watch, paced=paced, hard=hard_frames)
        own = method if station is None else station
        test = {
            "planned_frames": frames,
            "paced": bool(paced),
            "busy_wait": bool(busy_wait),
            "hard_frames": bool(hard_frames),
            "method": chosen.controller.method if own is None else type(own).__name__,
            "compile_s": round(compile_s, 3),
        }
        record = _Record(recording, test, limits, progress)
        if out is not None:
            record.folder = claim_folder(out, MARKER, FILES, force=force)
            record.save()
            write_file(record.folder / "scenario.toml", dump_scenario(chosen))
        try:
            with prepared(host or HostSettings()) as outcomes:
                record.settings, record.machine = outcomes, machine_record()
                record.publish()
                while player.done < frames:
                    player.play_round()
                    record.add(player.samples())
                if capacity:
                    search = CapacitySearch(station_for, watch, limits, trial_frames, lambda _: record.publish())
                    record.capacity = search.result
                    search.run(chosen, recording.most_users)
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
        self,
        recording: Recording,
        test: dict[str, Any],
        limits: Limits,
        progress: Callable[[dict[str, Any]], None] | None,
    ) -> None:
        scenario, self._limits, self._progress = recording.scenario, limits, progress
        self._name, self._tally, self._complete = scenario.name, Tally(), False
        self._test = test | {"started": datetime.now(UTC).isoformat(timespec="seconds")} | recording.outline()
        self._notes = list(recording.notes)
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
        return {
            "format_version": FORMAT_VERSION,
            "name": self._name,
            "complete": self._complete,
            **self._tally.verdict(self._limits),
            "capacity": self.capacity,
            "test": self._test,
            "settings": self.settings,
            "machine": self.machine,
            "notes": refusals(self.settings) + self._notes,
        }

    def save(self) -> dict[str, Any]:
        content = self.content()
        if self.folder is not None:
            write_json(self.folder / MARKER, content)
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
            draw_report(self.folder)
