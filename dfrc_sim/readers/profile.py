"""A hardware profile as a small TOML file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeGuard

import tomli_w

from dfrc_sim.model.errors import InputError, did_you_mean
from dfrc_sim.model.profile import WORK_KINDS, HardwareProfile
from dfrc_sim.readers.text import quoted, read_toml

FORMAT_VERSION = 1
_KEYS = ("format_version", "name", "band_factor", "jitter", "cost_ns", "notes")
_HEADING = (
    "# A dfrc-sim hardware profile. Compute time = counted work x cost_ns, times a draw from jitter:\n"
    "# [probability, measured / planned time] points of its quantile function. [notes] is not read.\n"
)


def read_profile(path: str | Path) -> HardwareProfile:
    """The profile in a file that ``write_profile`` wrote, or a person did."""
    table = read_toml(path)
    try:
        return _profile(table, Path(path).stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_profile(profile: HardwareProfile, path: str | Path, notes: Mapping[str, Any] | None = None) -> None:
    """Write the file whole or not at all. ``notes`` is a free table on the machine and the fit; None is left out."""
    points = "".join(f"    [{float(share)!r}, {float(factor)!r}],\n" for share, factor in profile.jitter)
    costs = {kind: float(profile.cost_ns[kind]) for kind in WORK_KINDS}
    text = (
        _HEADING
        + tomli_w.dumps(
            _plain({"format_version": FORMAT_VERSION, "name": profile.name, "band_factor": profile.band_factor})
        )
        + f"jitter = [\n{points}]\n\n"
        + tomli_w.dumps({"cost_ns": costs, "notes": _plain(notes or {})})
    )
    draft = Path(f"{path}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _plain(value: Any) -> Any:
    """``value`` in the types that TOML has."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value if item is not None]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, float) or (type(value) is int and abs(value) < 2**63)


def _profile(table: dict[str, Any], default_name: str) -> HardwareProfile:
    version = table.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"format_version {version} is newer than this dfrc-sim reads ({FORMAT_VERSION}). Upgrade it.")
    costs, jitter, name = table.get("cost_ns"), table.get("jitter", []), table.get("name", default_name)
    for key in table:
        if key not in _KEYS:
            raise InputError(f"{quoted(key)} is no key of a hardware profile. {did_you_mean(key, _KEYS)}")
    if type(version) is not int or version < 1:
        raise InputError(
            f"a hardware profile needs format_version = {FORMAT_VERSION}, unquoted. dfrc-sim calibrate writes one."
        )
    if not isinstance(name, str):
        raise InputError('name must be text in "quotes".')
    if not isinstance(costs, dict):
        raise InputError(f"a hardware profile needs a [cost_ns] table with {', '.join(WORK_KINDS)}.")
    for kind, cost in costs.items():
        if kind not in WORK_KINDS:
            raise InputError(f"{quoted(kind)} is no key of [cost_ns]. {did_you_mean(kind, WORK_KINDS)}")
        if not _is_number(cost):
            raise InputError(f"cost_ns.{kind} must be a number without quotes, not {quoted(cost)}.")
    if not isinstance(jitter, list) or not all(
        isinstance(point, list) and len(point) == 2 and all(map(_is_number, point)) for point in jitter
    ):
        raise InputError("jitter must be a list of [probability, factor] pairs of numbers.")
    factor = table.get("band_factor")
    if factor is not None and not _is_number(factor):
        raise InputError(f"band_factor must be a number without quotes, not {quoted(factor)}.")
    points = tuple((float(share), float(factor)) for share, factor in jitter)
    return HardwareProfile(name, {kind: float(cost) for kind, cost in costs.items()}, points, factor)
