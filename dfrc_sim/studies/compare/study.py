"""``compare``: controller variants on the identical world and sounding noise."""

import math
from collections.abc import Callable, Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import pyarrow as pa

from dfrc_sim import __version__
from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import whole_number
from dfrc_sim.scenario.loader import as_scenario, scenario_table
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.folder import hold_folder
from dfrc_sim.sim.results import Run
from dfrc_sim.sim.run import simulate
from dfrc_sim.solver.methods.registry import METHOD_NAMES
from dfrc_sim.studies.compare import curves, figures, folder
from dfrc_sim.studies.compare.reference import Referee, reference_figures, sampled_frames
from dfrc_sim.studies.compare.result import FORMAT_VERSION, SCHEMAS, Comparison
from dfrc_sim.studies.compare.variants import REQUIRED, OwnVariants, Variant, make_variants
from dfrc_sim.studies.failure import failure_text
from dfrc_sim.studies.pages import draw_report
from dfrc_sim.world.world import World

_MOST_SAMPLES = 100_000


def compare(
    scenario: Scenario | str | Path,
    out: str | Path | None = None,
    *,
    variants: OwnVariants | None = None,
    without: Iterable[str] = (),
    reference_frames: int = 16,
    reference_limit_s: float = 5.0,
    budgets_us: Iterable[float] | None = None,
    iterations: Iterable[int] | None = None,
    tolerance: float = 0.02,
    report: bool = True,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Run the variants warm, cold, primal, no-reselect and paper, and your own, on one world.

    Args:
        scenario: a scenario, its file, or the name of a shipped example.
        out: the folder to write. With None nothing is written.
        variants: your own, by name. Each is changes to the warm variant by dotted key, or an object with
            ``propose(problem, budget_s) -> weights``, which may also stand as the value of "controller.method".
        without: built-in variants to leave out; warm and cold stay.
        reference_frames: how many frames of each variant are solved again for the reference; 0 for none.
        reference_limit_s: the wall time that the exact search of one frame may take. If one needs more, the reference
            is the all-antenna bound.
        budgets_us, iterations: the values of the two curves. None chooses them; an empty list leaves the curve out.
        tolerance: how far above the best point's power a point of a curve may be and still track, as a share of 1.
        report: draw report.html, if there is a folder.
        force: replace an earlier comparison in ``out``. No other file there is touched.
        progress: called now and then with the share done, from 0 to 1.

    A variant that raises has its message in the column ``error``, unless it is warm or cold. Whatever stops a
    comparison, the variants finished so far stay in ``out``, marked incomplete.
    """
    samples = whole_number("reference_frames", reference_frames, 0, _MOST_SAMPLES)
    if not isinstance(reference_limit_s, Real) or not 0 < reference_limit_s < math.inf:
        raise InputError(f"reference_limit_s must be a time in seconds above zero, not {reference_limit_s!r}.")
    if not isinstance(tolerance, Real) or not 0 <= tolerance <= 1:
        raise InputError(f"tolerance must be a share from 0 to 1, as 0.02, not {tolerance!r}.")
    path = None if out is None else Path(out)
    with hold_folder(path):
        if path:
            folder.check(path, force)
        scenario = as_scenario(scenario)
        chosen = make_variants(scenario, {} if variants is None else variants, without)
        given = {"budget_us": budgets_us, "max_iterations": iterations}
        rungs = {key: curves.make_rungs(chosen[0].scenario, key, v) for key, v in given.items() if v is not None}
        World(scenario)  # a bad data file is refused before an earlier result is removed
        study = _Study(
            chosen, path, Referee(float(reference_limit_s)), float(tolerance), progress or (lambda share: None)
        )
        if path:
            folder.claim(path, force)
        study.store()
        warm = study.run_variants(samples, 1.0 if rungs.keys() == given.keys() and not any(rungs.values()) else 0.5)
        study.trace_curves(warm, rungs)
        study.info["complete"] = True
        result = study.store()
        if path and report:
            draw_report(path)
    return result


class _Study:
    """The rows gathered so far."""

    def __init__(
        self,
        variants: list[Variant],
        path: Path | None,
        referee: Referee,
        tolerance: float,
        progress: Callable[[float], None],
    ) -> None:
        self._variants, self._path, self._referee, self._progress = variants, path, referee, progress
        self._rows: list[curves.Row] = []
        self._recovery: list[curves.Row] = []
        self._curves: list[curves.Row] = []
        warm = variants[0].scenario
        rule = {"tolerance": tolerance, "least_solved": curves.LEAST_SOLVED, "most_missed": curves.MOST_MISSED}
        self.info: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "name": warm.name,
            "complete": False,
            "variants": {
                variant.name: {"changes": variant.changes, "run": folder.run_folder(index, variant.name)}
                for index, variant in enumerate(variants)
            },
            "rule": rule | {"hold_frames": figures.hold_frames(warm)},
            "tracks_from": {},
            "replay": {},
            "notes": [],
            "version": __version__,
            "scenario": scenario_table(warm),
        }

    def run_variants(self, samples: int, share: float) -> Run:
        """Simulate each variant and judge its sampled frames. Returns the warm run."""
        runs: list[Run] = []
        for index, variant in enumerate(self._variants):

            def progress(part: float, index: int = index) -> None:
                self._progress(share * (index + part) / len(self._variants))

            try:
                run = self._simulate(variant, progress)
            except Exception as error:
                if variant.name in REQUIRED or (isinstance(error, OSError) and error.errno is not None):
                    raise
                self._rows.append({"variant": variant.name, "error": failure_text(error)})
            else:
                self._measure(variant, run, samples, progress)
                runs = runs or [run]
            self.store()
        if not self._referee.exhaustive:
            self.info["notes"].append(
                "A search for the optimum ran out of time, so the reference is a bound. Up to about 16 antennas, a "
                "longer --reference-limit-s makes it exact."
            )
        return runs[0]

    def trace_curves(self, warm: Run, given: dict[str, list[curves.Rung]]) -> None:
        """Both curves. Those not ``given`` reach up to what the variants had, or further if that was not enough."""
        scenario, rows = self._variants[0].scenario, self._rows[: len(REQUIRED)]
        enough = all(row["feasible"] >= curves.LEAST_SOLVED for row in rows)
        top_us = scenario.compute.budget_us if enough else max(scenario.compute.budget_us, scenario.frame_us)
        most = max(row["mean_iterations"] or 0 for row in rows)
        ladders: dict[str, Iterable[float]] = {
            "budget_us": curves.budget_ladder(top_us),
            "max_iterations": curves.iteration_ladder(most) if most else [],
        }
        rungs = [
            rung
            for limit, ladder in ladders.items()
            for rung in (given[limit] if limit in given else curves.make_rungs(scenario, limit, ladder))
        ]
        if not rungs or not warm.summary["designs"]:
            return
        reference_w = {row["frame"]: row["reference_w"] for row in self._referee.rows() if row["variant"] == "warm"}
        found, counts = curves.replay(rungs, warm, reference_w, lambda part: self._progress(0.5 + 0.25 * part))
        budgets = [pair for pair in zip(rungs, found, strict=True) if pair[0].limit == "budget_us"]
        for index, (rung, row) in enumerate(budgets):
            row |= curves.on_air(rung)
            self._progress(0.75 + 0.25 * (index + 1) / len(budgets))
        self.info |= {"tracks_from": curves.judge(found, self.info["rule"]["tolerance"]), "replay": counts}
        self._curves = found
        if budgets and scenario.compute.slowdown > 1:
            self.info["notes"].append(
                "The controller does not know of compute.slowdown, and so overruns a larger budget by the same factor. "
                "To find the budget for slower hardware, name its profile as compute.profile."
            )
        if len(rungs[0].scenario.events) < len(scenario.events):
            self.info["notes"].append("The curves leave out the scenario's timed changes of budget.")

    def store(self) -> Comparison:
        """The comparison so far, also written to the folder if there is one."""
        samples = self._referee.rows()
        rows = [
            row | (reference_figures([s for s in samples if s["variant"] == row["variant"]]) if "frames" in row else {})
            for row in self._rows
        ]
        variants, reference, recovery, points = map(
            pa.Table.from_pylist, (rows, samples, self._recovery, self._curves), SCHEMAS.values()
        )
        result = Comparison(self.info, variants, reference, recovery, points, self._path)
        if self._path:
            folder.store(result, self._path)
        return result

    def _simulate(self, variant: Variant, progress: Callable[[float], None]) -> Run:
        out = self._path and self._path / self.info["variants"][variant.name]["run"]
        whole = 2 * variant.scenario.frames
        with hold_folder(out):
            return simulate(variant.scenario, out, method=variant.method, progress=lambda done: progress(done / whole))

    def _measure(self, variant: Variant, run: Run, samples: int, progress: Callable[[float], None]) -> None:
        frames = figures.frame_columns(run)
        wanted = sampled_frames(frames["designed"], samples, variant.scenario.seed)
        for index, (frame, problem) in enumerate(run.problems(wanted) if wanted else ()):
            self._referee.add(variant.name, frame, problem, frames)
            progress(0.5 + 0.5 * (index + 1) / len(wanted))
        events = figures.recoveries(run, frames)
        self._recovery += [{"variant": variant.name} | event for event in events]
        row = run.summary | figures.effort(frames) | figures.recovery_figures(events)
        self._rows.append(row | {"variant": variant.name})
        method = run.info["method"]
        notes = list(run.info["notes"])
        if variant.name == "cold" and method not in METHOD_NAMES:
            notes.append(f"Warm and cold are the same controller unless {method} reads settings.warm_start.")
        self.info["notes"] = list(dict.fromkeys([*self.info["notes"], *notes]))
