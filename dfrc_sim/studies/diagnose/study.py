"""``diagnose``: why a scenario falls short, and what mends it, both by experiment."""

from collections.abc import Callable, Sequence
from contextlib import closing
from numbers import Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from dfrc_sim import __version__
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import whole_number
from dfrc_sim.report.words import listed
from dfrc_sim.scenario.loader import as_scenario, scenario_table
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.floor_reach import floor_notes
from dfrc_sim.sim.output.folder import hold_folder
from dfrc_sim.sim.verdict import Doubt, judge
from dfrc_sim.studies.diagnose import folder, stretches
from dfrc_sim.studies.diagnose.causes import possible_causes
from dfrc_sim.studies.diagnose.changes import Subject, set_lines
from dfrc_sim.studies.diagnose.remedies import possible_measures
from dfrc_sim.studies.diagnose.search import ROUNDS, RemedySearch, rank
from dfrc_sim.studies.diagnose.trial import (
    Figures,
    Measured,
    Stretch,
    Trial,
    column,
    failure,
    figures_of,
    measure,
    perform,
    within_limits,
)
from dfrc_sim.studies.pages import draw_report
from dfrc_sim.studies.workers import MAX_JOBS, Outcome, WorkerPool, usable_cores
from dfrc_sim.world.world import World

_LEAST_GAIN = 0.1  # of the outage, that a remedy must take away to be listed
_BRIEF_FRAMES = 10
_SHARES_DONE = 0.05, 0.2, 0.45, 0.6, 0.68, 0.74, 0.78, 0.8  # after the first run, the causes, and each of ROUNDS


def diagnose(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    effort: float = 1.0,
    jobs: int | None = None,
    report: bool = True,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> dict[str, Any]:
    """Rank the causes of a scenario's outage, and measure remedies. Returns the content of diagnosis.json.

    Args:
        scenario: a scenario, its file, or the name of a shipped example.
        out: the folder to write. With None nothing is written.
        effort: multiplies the length of the stretches that are simulated, and so the time taken.
        jobs: processes. None is one a core, or just one with the wall clock.
        report: draw report.html, if there is a folder.
        force: replace an earlier diagnosis in ``out``. No other file there is touched.
        progress: called now and then with the share done, from 0 to 1.

    Whatever stops a diagnosis, what was found so far stays in ``out``, marked incomplete.
    """
    if not isinstance(effort, Real) or not 0 < effort <= 1e6:
        raise InputError(f"effort must be a factor above zero, as 2, not {effort!r}.")
    if jobs is not None:
        jobs = whole_number("jobs", jobs, 1, MAX_JOBS)
    scenario, path = as_scenario(scenario), None if out is None else Path(out)
    jobs = jobs or (1 if scenario.compute.clock == "wall" else usable_cores())
    with hold_folder(path), closing(WorkerPool(jobs)) as pool:
        if path:
            folder.check(path, force)
        study = _Diagnosis(scenario, float(effort), pool if jobs > 1 else None, progress or (lambda share: None))
        if path:
            folder.claim(path, force, study.content, scenario)
        try:
            if study.content["state"] == "falls short":
                study.find_causes()
                if path:
                    folder.store(path, study.content)
                study.find_remedies()
            study.content["complete"] = True
        finally:
            if path:
                folder.store(path, study.content)
        if path and report:
            draw_report(path)
    return study.content


class _Diagnosis:
    """Making one runs the scenario as it is, so that bad input is refused and every kernel is compiled only once."""

    def __init__(
        self, scenario: Scenario, effort: float, pool: WorkerPool | None, progress: Callable[[float], None]
    ) -> None:
        self._pool, self._progress, self._table = pool, progress, scenario_table(scenario)
        self._done, self._shares = 0.0, iter(_SHARES_DONE[1 : ROUNDS + 2])
        progress(0.0)
        world = World(scenario)
        searched, confirmed = (
            stretches.affordable_frames(scenario, world.max_present, effort * cpu_s)
            for cpu_s in (stretches.SEARCH_CPU_S, stretches.CONFIRM_CPU_S)
        )
        self._sample = stretches.sample(scenario, confirmed)
        first = measure(scenario, self._sample)
        self._stretch = (stretches.worst(scenario, first.frames, searched),)
        self._baseline = figures_of(first, scenario)
        self._subject = Subject(scenario, world.max_present, first.user_outage, self._baseline["mean_power_w"])
        self._outcomes: dict[tuple[Any, ...], Outcome] = {((), self._sample): {"figures": self._baseline}}
        worst = max(first.user_outage, key=first.user_outage.__getitem__, default=None)
        self.content: dict[str, Any] = {
            "format_version": folder.FORMAT_VERSION,
            "name": scenario.name,
            "complete": False,
            "holds": self._baseline["holds"],
            "state": _state(first, scenario),
            "baseline": self._baseline,
            "worst_user": None if worst is None else {"name": worst, "sinr_outage": first.user_outage[worst]},
            "frames": len(first.frames),
            "whole": self._sample == (stretches.whole(scenario),),
            "measured_s": [[part.begin_s, part.end_s] for part in self._sample],
            "stretch": None,
            "causes": [],
            "remedies": [],
            "trials": [],
            "notes": [*world.notes, *scenario.idle_settings(), *floor_notes(world)],
            "version": __version__,
            "scenario": self._table,
        }
        self._advance(_SHARES_DONE[0])

    def find_causes(self) -> None:
        """Take away one thing at a time, on the worst stretch."""
        with TemporaryDirectory() as scratch:
            causes = possible_causes(self._subject, Path(scratch))
            before, *found = self._on_stretch([(), *(set_lines(cause.changes) for cause in causes)])
        if before is None:
            raise ChildProcessError(f"the unchanged scenario failed. {self._outcomes[(), self._stretch]['error']}")
        self.content["stretch"] = {"begin_s": self._stretch[0].begin_s, "end_s": self._stretch[0].end_s} | before
        rows = []
        for cause, figures in zip(causes, found, strict=True):
            if figures is None:
                error = self._outcomes[set_lines(cause.changes), self._stretch]["error"]
                self.content["notes"].append(f"The experiment with {cause.experiment} failed. {error}")
            else:
                removed = 1 - failure(figures) / failure(before) if failure(before) else 0.0
                row: Figures = {"cause": cause.name, "experiment": cause.experiment, "removed": removed} | figures
                rows.append(((cause.plain and within_limits(figures) and not within_limits(before), removed), row))
        best: dict[str, Figures] = {}
        for _, row in sorted(rows, key=lambda pair: pair[0], reverse=True):
            best.setdefault(row["cause"], row)
        self.content["causes"] = list(best.values())

    def find_remedies(self) -> None:
        """Search on the stretch, and then measure the best on all that the baseline covers."""
        before = self._outcomes[(), self._stretch]["figures"]
        search = RemedySearch(possible_measures(self._subject), self._on_stretch, before, self._baseline)
        finalists = search.run()
        self.content["trials"] = [
            {"set": list(search.lines(remedy))} | figures for remedy, figures in search.tried.items() if figures
        ]
        found = self._run([search.lines(remedy) for remedy in finalists], self._sample, 1.0)
        ranked = []
        for remedy, figures in zip(finalists, found, strict=True):
            if figures and (within_limits(figures) or failure(figures) <= (1 - _LEAST_GAIN) * failure(self._baseline)):
                words = listed([measure.words for measure in search.chosen(remedy)])
                row = {"remedy": words, "set": list(search.lines(remedy))} | figures
                grade, cost_db = rank(figures, self._baseline, search.price_db(remedy))
                ranked.append(((grade, not figures["holds"], cost_db), row))
        self.content["remedies"] = [row for _, row in sorted(ranked, key=lambda pair: pair[0])]

    def _on_stretch(self, changes: Sequence[tuple[str, ...]]) -> list[Figures | None]:
        return self._run(changes, self._stretch, next(self._shares))

    def _run(self, changes: Sequence[tuple[str, ...]], parts: tuple[Stretch, ...], done: float) -> list[Figures | None]:
        """Each trial's figures, or None if it failed. The share done rises to ``done``."""
        new = [lines for lines in dict.fromkeys(changes) if (lines, parts) not in self._outcomes]
        trials, began = [Trial(self._table, self._subject.scenario.source, lines, parts) for lines in new], self._done
        ending = self._pool.run(perform, trials) if self._pool else enumerate(map(perform, trials))
        for count, (index, outcome) in enumerate(ending, 1):
            self._outcomes[new[index], parts] = outcome
            self._advance(began + (done - began) * count / len(new))
        self._advance(done)
        return [self._outcomes[lines, parts].get("figures") for lines in changes]

    def _advance(self, done: float) -> None:
        self._done = done
        self._progress(done)


def _state(first: Measured, scenario: Scenario) -> str:
    """Whether it "holds" or "falls short", or is within its limits and yet "not judged".

    It is "too short" if it has too few frames, or if only a brief wait for the first design is to blame.
    """
    found = judge(figures_of(first, scenario), scenario_table(scenario))
    if not found.shortfalls:
        return "holds" if found.holds else "too short" if Doubt.TOO_SHORT in found.doubts else "not judged"
    on_air = np.flatnonzero(column(first.frames, "design_frame") >= 0)
    begun = int(on_air[0]) + 1 if on_air.size else len(first.frames)
    brief = begun <= min(len(first.frames) / 2, _BRIEF_FRAMES)
    return "too short" if brief and within_limits(figures_of(first, scenario, begun)) else "falls short"
