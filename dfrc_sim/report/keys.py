"""Scenario keys and their values, as text and as columns."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa


def grouped(rows: Iterable[dict[str, Any]], keys: Sequence[str]) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    """Rows by their values of ``keys``, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return groups


def value_text(value: Any) -> str:
    """A key's value as one would type it."""
    return value if isinstance(value, str) else "default" if value is None else json.dumps(value, ensure_ascii=False)


def point_text(keys: Iterable[str], values: Iterable[Any]) -> str:
    """As "compute.budget_us=100, speed_scale=2"."""
    return ", ".join(f"{key}={value_text(value)}" for key, value in zip(keys, values, strict=True))


def key_column(values: Sequence[Any]) -> pa.Array:
    """A key's values as numbers or flags if all are such, and else as text."""
    kinds = set(map(type, values))
    if kinds == {bool} or (kinds == {int} and max(map(abs, values)) < 2**63):
        return pa.array(values)
    if kinds <= {int, float}:
        return pa.array([float(value) for value in values])
    return pa.array([value_text(value) for value in values])
