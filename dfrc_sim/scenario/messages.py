"""Turns pydantic's findings into sentences that name the key and the mend."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, NamedTuple, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from dfrc_sim.model.errors import did_you_mean
from dfrc_sim.readers.text import quoted
from dfrc_sim.scenario.base import sections_in, tag_of

_FEW_KEYS = 8
_UNITS = {"w", "mw", "kw", "db", "dbm", "dbw", "dbsm", "m2", "hz", "khz", "mhz", "ghz", "deg", "rad"}
_UNITS |= {"s", "ms", "us", "ns", "min", "m", "km", "cm", "mm", "ft", "wl", "mps", "kmh", "kph", "mph"}
_WANTED = {
    "bool_type": "true or false",
    "dict_type": "a table",
    "finite_number": "a finite number",
    "float_type": "a number",
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "int_type": "a whole number",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "list_type": "a list in [brackets]",
    "literal_error": "{expected}",
    "model_attributes_type": "a table",
    "model_type": "a table",
    "path_type": 'a path in "quotes"',
    "string_pattern_mismatch": "text without control characters",
    "string_too_long": "at most {max_length} characters",
    "string_too_short": "some text",
    "string_type": 'text in "quotes"',
    "too_long": "a list of at most {max_length}",
    "too_short": "a list of at least {min_length}",
    "tuple_type": "a list in [brackets]",
}


def explain(error: ValidationError, root: type[BaseModel]) -> dict[str, str]:
    """A sentence by dotted key, unknown keys first. A finding on the whole scenario has the key ""."""
    found: dict[str, list[tuple[ErrorDetails, list[type[BaseModel]]]]] = {}
    for finding in sorted(error.errors(include_url=False), key=lambda one: one["type"] != "extra_forbidden"):
        key, sections = _locate(finding, root)
        found.setdefault(key, []).append((finding, sections))
    # A value that may take several forms fails once for each: the form that got deepest was the one meant.
    parents = {key[:end] for key in found for end, letter in enumerate(key) if letter == "."}
    return {key: _sentence(key, findings, root) for key, findings in found.items() if key not in parents}


def _locate(finding: ErrorDetails, root: type[BaseModel]) -> tuple[str, list[type[BaseModel]]]:
    """The key without pydantic's labels for the branches of unions, and the tables that it is in or may hold."""
    parts, sections = [], [root]
    for depth, part in enumerate(finding["loc"], 1):
        if isinstance(part, int):
            parts.append(str(part))
        elif len(sections) > 1:
            sections = [section for section in sections if tag_of(section)[1] == part]
        elif finding["type"] == "extra_forbidden" and depth == len(finding["loc"]):
            parts.append(part if part.isprintable() and len(part) < 60 else quoted(part))
        elif sections and part in sections[0].model_fields:
            parts.append(part)
            if finding["type"] != "missing" or depth < len(finding["loc"]):
                sections = sections_in(sections[0].model_fields[part].annotation)
    return ".".join(parts), sections


def _sentence(key: str, findings: list[tuple[ErrorDetails, list[type[BaseModel]]]], root: type[BaseModel]) -> str:
    finding, sections = findings[0]
    kind, value, last = finding["type"], finding["input"], key.rpartition(".")[2]
    if kind == "extra_forbidden":
        return f"unknown key. {_suggestion(key, sections[0], root)}"
    if kind == "missing":
        return f"missing; add it. {sections[0].model_fields[last].description}" if sections else "missing; add it."
    if kind.startswith("union_tag"):
        tag, options = tag_of(sections[0])[0], [tag_of(section)[1] for section in sections]
        if isinstance(value, dict) and tag in value:
            return f"{tag} cannot be {_shown(value[tag])}. {did_you_mean(str(value[tag]), options)}"
        return f"{tag} is missing. Use one of: {', '.join(options)}."
    if kind == "value_error":
        return str(finding["ctx"]["error"])
    if kind == "list_type" and sections:
        return f"must be a list of tables. Write each under [[{key}]], with double brackets."
    near = [one for one, _ in findings if not one["type"].endswith("_type")] or [one for one, _ in findings]
    wanted = dict.fromkeys(
        _WANTED[one["type"]].format(**one.get("ctx", {})) if one["type"] in _WANTED else f"valid ({one['msg']})"
        for one, _ in findings
        if one in near or near[0]["type"] == "literal_error"
    )
    return f"must be {' or '.join(wanted)}, not {_shown(value)}.{_hint(near[0])}"


def _hint(finding: ErrorDetails) -> str:
    value = finding["input"]
    if finding["type"] == "literal_error" and isinstance(value, str):
        close = get_close_matches(value.lower(), finding["ctx"]["expected"].split("'")[1::2], n=1)
        return f" Did you mean {close[0]!r}?" if close else ""
    if finding["type"] in ("float_type", "int_type") and isinstance(value, str):
        return " Give the number alone, without quotes or a unit."
    key = next((part for part in reversed(finding["loc"]) if isinstance(part, str)), "")
    if key in ("position_m", "velocity_mps", "waypoints_m") and finding["type"] in ("too_long", "list_type"):
        return " On the map a point or a velocity is [east, north]; height_m gives the height."
    return ""


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    return "so large a number" if isinstance(value, int) and abs(value) > 10**30 else str(value).lower()[:60]


def _suggestion(key: str, section: type[BaseModel], root: type[BaseModel]) -> str:
    """The key with its unit, or the same key in another table, or the nearest key in this one."""
    word, known = key.rpartition(".")[2].lower(), section.model_fields
    same = [name for name in known if word == name or name.rpartition("_")[0] in (word, word.rpartition("_")[0])]
    if same := get_close_matches(word, [name for name in same if "_" in name or name == word], n=1):
        stem, _, unit = same[0].rpartition("_")
        other_unit = word not in (stem, same[0]) and word.rpartition("_")[2] in _UNITS and unit in _UNITS
        return f"Did you mean {same[0]!r}?" + " Convert the value to that unit." * other_unit
    homes = list(_homes(word, root, _Home(""), ""))
    if not homes or get_close_matches(word, known, n=1, cutoff=0.85):
        return did_you_mean(word, known)
    here = ".".join(part for part in key.split(".")[:-1] if not part.isdigit())
    if kinds := [home for home in homes if home.table == here]:
        return f"It needs {kinds[0].tag} = {' or '.join(home.kind for home in kinds)}."
    homes.sort(key=lambda home: ("." in home.table, home.listed))
    places = list(dict.fromkeys(home.heading for home in homes))
    choice = f" This table takes: {', '.join(known)}." * (len(known) <= _FEW_KEYS)
    return f"It belongs in {', or in '.join(places[:3])}.{choice}"


class _Home(NamedTuple):
    """A table that takes a key: its dotted name, whether it is one of a list, and which kind it must be, if any."""

    table: str
    listed: bool = False
    tag: str = ""
    kind: str = ""

    @property
    def heading(self) -> str:
        if not self.table:
            return "the top lines, before the first table"
        return f"[[{self.table}]]" if self.listed else f"[{self.table}]"


def _homes(word: str, section: type[BaseModel], home: _Home, above: str) -> Iterator[_Home]:
    if word in section.model_fields:
        yield home
    for name, field in section.model_fields.items():
        kinds = sections_in(field.annotation)
        for kind in kinds:
            inner = _Home(above + name, get_origin(field.annotation) is list)
            if len(kinds) > 1:
                inner = inner._replace(tag=tag_of(kind)[0], kind=f'"{tag_of(kind)[1]}"')
            yield from _homes(word, kind, inner, f"{above}{name}.")
