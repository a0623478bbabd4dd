"""The controllers to compare, each checked to meet the same world as the others."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dfrc_sim.model.errors import InputError, did_you_mean
from dfrc_sim.model.jit import announce_compiling
from dfrc_sim.scenario.loader import with_overrides
from dfrc_sim.scenario.overrides import parse_overrides
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.inputs import make_controller
from dfrc_sim.solver.interface import Method

BUILT_IN: dict[str, dict[str, Any]] = {
    "warm": {},
    "cold": {"controller.warm_start": False},
    "primal": {"controller.warm_start": "primal"},
    "no-reselect": {"controller.reselect": False},
    "paper": {"controller.method": "paper"},
}
REQUIRED = ("warm", "cold")
OwnVariants = Mapping[str, Mapping[str, Any] | Iterable[str] | Method]
_FREE_SECTIONS = ("controller", "compute", "switch")
_MOST_VARIANTS, _LONGEST_NAME = 50, 60


@dataclass(frozen=True)
class Variant:
    """``changes`` are its keys as given, for the record. ``method`` is an object of the user's, if it has one."""

    name: str
    scenario: Scenario
    changes: dict[str, Any]
    method: Method | None


def make_variants(scenario: Scenario, own: OwnVariants, without: Iterable[str]) -> list[Variant]:
    """The built-in variants less ``without``, then the user's. Each is a change to the warm one."""
    chosen: dict[str, Any] = dict(BUILT_IN)
    for name in [without] if isinstance(without, str) else without:
        if name in REQUIRED or name not in BUILT_IN:
            optional = [other for other in BUILT_IN if other not in REQUIRED]
            raise InputError(f"the variant {name!r} cannot be left out. {did_you_mean(str(name), optional)}")
        chosen.pop(name, None)
    if not isinstance(own, Mapping):
        raise InputError("variants must map names to changes or methods, as {'eager': {'controller.dwell_frames': 0}}.")
    for name, given in own.items():
        if not isinstance(name, str) or not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
            raise InputError(f"{name!r} cannot name a variant. Use a line of up to {_LONGEST_NAME} characters.")
        if name in chosen:
            raise InputError(f"there is a built-in variant {name!r}. Give yours another name.")
        chosen[name] = given
    if len(chosen) > _MOST_VARIANTS:
        raise InputError(f"{len(chosen)} variants are more than the limit of {_MOST_VARIANTS}. Use a sweep.")
    warm = with_overrides(scenario, {"controller.warm_start": True, "monitor.keep_problems": True})
    variants = []
    for name, given in chosen.items():
        try:
            variants.append(_variant(name, warm, given))
        except InputError as error:
            raise (error if name == "warm" else InputError(f"variant {name!r}: {error}")) from None
    return variants


def _is_method(value: Any) -> bool:
    if isinstance(value, type) and hasattr(value, "propose"):
        raise InputError(f"give an object, as {value.__name__}(), and not its class.")
    return callable(getattr(value, "propose", None))


def _variant(name: str, warm: Scenario, given: Any) -> Variant:
    if _is_method(given):
        given = {"controller.method": given}
    if not isinstance(given, Mapping | list | tuple | str):
        raise InputError("give changes by dotted key, or an object with propose(problem, budget_s) -> weights.")
    changes = parse_overrides(given)
    method = changes.pop("controller.method") if _is_method(changes.get("controller.method")) else None
    scenario = with_overrides(warm, changes)
    for key in changes:
        if key.partition(".")[0] not in _FREE_SECTIONS:
            raise InputError(
                f"{key} would change the world, its soundings or its measuring, which all variants share. A variant "
                f"may set keys of {', '.join(_FREE_SECTIONS)}. Set {key} for all, or sweep it."
            )
    if method is None:
        with announce_compiling():
            make_controller(scenario)  # refuses an unknown method, a missing extra or a bad profile now
    else:
        changes["controller.method"] = f"{type(method).__module__}:{type(method).__name__}"
    return Variant(name, scenario, changes, method)
