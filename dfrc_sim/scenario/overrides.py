"""Changes to a scenario's tables by dotted key, as ``--set`` gives them."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike, fspath
from typing import Any

from dfrc_sim.model.errors import InputError
from dfrc_sim.readers.text import quoted

Overrides = Mapping[str, Any] | Sequence[str] | None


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


def parse_overrides(overrides: Overrides) -> dict[str, Any]:
    """Plain values by dotted key, from a mapping or from KEY=VALUE texts. ``users[0]`` becomes ``users.0``."""
    if isinstance(overrides, Mapping):
        pairs = [(key, plain_copy(value)) for key, value in overrides.items()]
    else:
        pairs = []
        for text in [overrides] if isinstance(overrides, str) else overrides or []:
            key, equals, value = str(text).partition("=")
            if not equals:
                raise InputError(f"--set takes KEY=VALUE, as compute.budget_us=250, not {quoted(text)}.")
            pairs.append((key, parse_value(value)))
    parsed: dict[str, Any] = {}
    for key, value in pairs:
        dotted = re.sub(r"\[(\d+|\*)\]", r".\1", str(key).strip())
        if not re.fullmatch(r"[\w*-]+(\.[\w*-]+){0,15}", dotted):
            raise InputError(f"{quoted(key)} is not a key. Write one as compute.budget_us or users.0.height_m.")
        parsed.pop(dotted, None)  # the last word on a key is also applied last
        parsed[dotted] = value
    return parsed


def apply_overrides(table: dict[str, Any], overrides: Mapping[str, Any]) -> list[str]:
    """Change ``table`` in place, and return the keys that were set, with every ``*`` spelt out.

    None removes a key, which brings back its default. A table merges into a table, and replaces an entry of a list.
    """
    return [done for key, value in overrides.items() for done in _assign(table, key.split("."), plain_copy(value), "")]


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
