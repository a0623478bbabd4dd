"""Changes to a scenario's tables by dotted key, as ``--set`` gives them."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from os import PathLike, fspath
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers.text import quoted

Overrides = Mapping[str, Any] | Sequence[str | tuple[str, Any]] | None


def parse_value(text: str) -> Any:
    """A TOML value; or else a number or truth value as Python writes it; or else the text itself. Empty is None."""
    text = text.strip()
    if not text:
        return None
    with suppress(ValueError, RecursionError):
        table = tomllib.loads(f"value = {text}")
        if len(table) == 1 and not hasattr(table["value"], "isoformat"):
            return table["value"]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text


def ordered_overrides(overrides: Overrides) -> list[tuple[str, Any]]:
    """Dotted keys with plain values, in order and with repeats, from a mapping, pairs or KEY=VALUE texts.

    ``users[0]`` becomes ``users.0``.
    """
    given = [overrides] if isinstance(overrides, str) else overrides or []
    changes = []
    for item in given.items() if isinstance(given, Mapping) else given:
        if isinstance(item, tuple) and len(item) == 2:
            key, value = item[0], plain_copy(item[1])
        else:
            key, equals, text = str(item).partition("=")
            if not equals:
                raise InputError(f"--set takes KEY=VALUE, as compute.budget_us=250, not {quoted(item)}.")
            value = parse_value(text)
        dotted = re.sub(r"\[(\d+|\*)\]", r".\1", str(key).strip())
        if not re.fullmatch(r"[\w*-]+(\.[\w*-]+){0,15}", dotted):
            raise InputError(f"{quoted(key)} is not a key. Write one as compute.budget_us or users.0.height_m.")
        changes.append((dotted, value))
    return changes


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """The last value of each key, in the order of those last values. Only lists need ``ordered_overrides``."""
    parsed: dict[str, Any] = {}
    for key, value in ordered_overrides(overrides):
        parsed.pop(key, None)
        parsed[key] = value
    return parsed


def apply_overrides(table: dict[str, Any], changes: Mapping[str, Any] | Iterable[tuple[str, Any]]) -> list[str]:
    """Change ``table`` in place, one key after another, and return the keys that were set, with every ``*`` spelt out.

    None removes a key, which brings back its default; or an entry of a list, whose later entries move up. A table
    merges into a table, and replaces an entry of a list.
    """
    pairs = changes.items() if isinstance(changes, Mapping) else changes
    return [done for key, value in pairs for done in _assign(table, key.split("."), plain_copy(value), "")]


def _assign(node: Any, parts: list[str], value: Any, above: str) -> list[str]:
    part, rest = parts[0], parts[1:]
    whole = above + ".".join(parts)
    slot: str | int = part
    if isinstance(node, list):
        if part == "*" and node:
            order = reversed(range(len(node)))  # so that removing an entry moves none still to come
            return [done for i in order for done in _assign(node, [str(i), *rest], plain_copy(value), above)]
        if not re.fullmatch(r"[0-9]{1,9}", part) or int(part) > len(node):
            raise InputError(
                f"cannot set {whole}: {above[:-1]} is a list of {len(node)}. "
                f"Put an index from 0 after it, or * for every entry; {len(node)} adds one."
            )
        slot = int(part)
        if slot == len(node) and value is None and not rest:
            raise InputError(
                f"cannot remove {whole}: {above[:-1]} has {len(node)} left. Later entries move up each time."
            )
        if slot == len(node):
            node.append({})
    elif not isinstance(node, dict):
        raise InputError(f"cannot set {whole}: {above[:-1]} is a single value. Set that itself.")
    elif rest and part not in node:
        if value is None:
            return []
        node[part] = [] if rest[0] == "*" or rest[0].isdecimal() else {}
    if rest:
        return _assign(node[slot], rest, value, f"{above}{part}.")
    if isinstance(value, dict) and isinstance(node, dict) and isinstance(node.get(part), dict):
        return [done for key, item in value.items() for done in _assign(node[part], [key], item, f"{whole}.")]
    node[slot] = value
    if value is None:
        del node[slot]
        if isinstance(node, list):
            return []  # the key now names the next entry, which was not set
    return [whole]


def plain_copy(value: Any) -> Any:
    """A copy in the types that TOML has."""
    if isinstance(value, Mapping):
        return {str(key): plain_copy(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain_copy(item) for item in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
