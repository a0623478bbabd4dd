"""Turns keys, values and seeds into checked points, before anything runs."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.model.values import whole_number
from dfrc_sim.report.keys import key_column, point_text, value_text
from dfrc_sim.scenario.loader import as_scenario, data_files, load_scenario, scenario_table, with_overrides
from dfrc_sim.scenario.overrides import Overrides, apply_overrides, ordered_overrides, parse_overrides, plain_copy
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.solver.methods.registry import METHOD_NAMES
from dfrc_sim.studies.failure import failure_text
from dfrc_sim.studies.sweep.digests import file_digest, method_digest, value_digest

MAX_RUNS = 100_000


@dataclass(frozen=True)
class Point:
    """One combination of the keys' values.

    Attributes:
        digest: of its settings and its files' contents; not of its seed, nor of where the files lie.
        table: its scenario, or None if the values do not fit together, as ``error`` then says.
        files: the digest of each data file, by dotted key, and its path.
    """

    digest: str
    table: dict[str, Any] | None
    files: dict[str, tuple[str, str]] = field(default_factory=dict)
    error: str = ""


@dataclass(frozen=True)
class SweepGrid:
    """Every point, with the last key changing fastest. ``data`` has the digests of files and own methods, by name."""

    base: Scenario
    vary: dict[str, list[Any]]
    seeds: list[int]
    points: list[Point]
    data: dict[str, str]


def make_grid(
    scenario: Scenario | str | Path, overrides: Overrides, vary: Mapping[str, Iterable[Any]], seeds: int | Iterable[int]
) -> SweepGrid:
    """A point is the scenario that ``--set`` would make of its values.

    A key or value that fits no point is refused. A point whose values merely clash is kept, with its error.
    """
    fixed = ordered_overrides(overrides)

    def changed(values: Mapping[str, Any]) -> Scenario:
        changes = [*((key, value) for key, value in fixed if key not in values), *values.items()]
        if isinstance(scenario, str | Path):
            return load_scenario(scenario, changes)
        return with_overrides(as_scenario(scenario), changes)

    base, keys = changed({}), _checked_keys(vary)
    numbers = _checked_seeds(seeds, base.seed)
    if (runs := math.prod(map(len, keys.values())) * len(numbers)) > MAX_RUNS:
        raise InputError(f"the sweep has {runs:,} runs and the limit is {MAX_RUNS:,}. Use fewer values or seeds.")
    data: dict[str, str] = {}
    points = []
    for values in product(*keys.values()):
        try:
            points.append(_point(changed(dict(zip(keys, values, strict=True))), data))
        except InputError as error:
            points.append(Point(value_digest(point_text(keys, values)), None, error=failure_text(error)))
    _refuse_unusable(keys, points)
    return SweepGrid(base, keys, numbers, points, data)


def _checked_keys(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise InputError("vary must map keys to their values, as {'compute.budget_us': [100, 500]}.")
    keys: dict[str, list[Any]] = {}
    for given, values in vary.items():
        (key,) = parse_overrides({given: 0})
        if key == "seed":
            raise InputError("seed is varied by the argument seeds: give that a count or a list.")
        if key in keys:
            raise InputError(f"{key} is varied twice. Give all its values at once.")
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"the values of {key} must be a list, as [100, 500], not {values!r}.")
        keys[key] = listed = [plain_copy(value) for value in values]
        if not listed:
            raise InputError(f"{key} has no values. Give at least one.")
        try:
            cells = key_column(listed).to_pylist()
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{key} takes what a scenario file can hold. Name a method of your own as 'module:Class'."
            ) from None
        if len(set(cells)) < len(cells):
            twice = next(value for value, cell in zip(listed, cells, strict=True) if cells.count(cell) > 1)
            raise InputError(f"{key} has the value {value_text(twice)} twice. Give it once; seeds repeat a point.")
    return keys


def _checked_seeds(seeds: int | Iterable[int], first: int) -> list[int]:
    if not isinstance(seeds, Iterable):
        seeds = range(first, first + whole_number("seeds", seeds, 1, MAX_RUNS))
    numbers = [whole_number("a seed", seed, 0, 2**63 - 1) for seed in seeds]
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError("seeds must be a count, or a list of different seeds.")
    return numbers


def _point(scenario: Scenario, data: dict[str, str]) -> Point:
    method, files = scenario.controller.method, {}
    if method not in METHOD_NAMES and method not in data:
        _check_own_method(scenario)
    for key, path in data_files(scenario).items():
        try:
            if not path.is_file():
                raise scenario.refusal(key, f"{path} is not a file. Check the path.")
            files[key] = file_digest(path), str(path)
        except OSError as error:
            raise scenario.refusal(key, f"cannot read {path} ({error.strerror}). Check its permissions.") from None
    code = method_digest(method)
    data |= {path: digest for digest, path in files.values()} | ({method: code} if code else {})
    portable = scenario_table(scenario)
    apply_overrides(
        portable, {"seed": None} | {key: [digest, Path(path).name] for key, (digest, path) in files.items()}
    )
    return Point(value_digest([portable, code]), scenario_table(scenario), files)


def _check_own_method(scenario: Scenario) -> None:
    """Import the class, but leave running it to the workers, where a crash does no harm."""
    name = scenario.controller.method
    with suppress(Exception):
        if ":" in name and callable(resolve_name(name).propose):
            return
    from dfrc_sim.sim.build import make_controller

    make_controller(scenario)  # says what is wrong with the name


def _refuse_unusable(keys: dict[str, list[Any]], points: list[Point]) -> None:
    if all(point.error for point in points):
        raise InputError(points[0].error)
    places = list(product(*(range(len(values)) for values in keys.values())))
    usable = {pair for place, point in zip(places, points, strict=True) if not point.error for pair in enumerate(place)}
    for axis, (key, values) in enumerate(keys.items()):
        for index, value in enumerate(values):
            if (axis, index) not in usable:
                errors = [point.error for place, point in zip(places, points, strict=True) if place[axis] == index]
                raise InputError(f"no run can have {key}={value_text(value)}. {min(errors, key=len)}")
