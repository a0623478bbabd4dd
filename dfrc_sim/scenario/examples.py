"""Finds the example scenarios that ship with the package."""

from pathlib import Path

from dfrc_sim.model.errors import InputError, did_you_mean

_PACKAGE = Path(__file__).parents[1]


def examples() -> dict[str, Path]:
    """Each example's file by its name: in dfrc_sim/examples when installed from a wheel, else in scenarios/."""
    installed = _PACKAGE / "examples"
    folder = installed if installed.is_dir() else _PACKAGE.parent / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def example_path(name: str) -> Path:
    """The file of the example called ``name``."""
    known = examples()
    if name not in known:
        raise InputError(f"there is no example scenario {name!r}. {did_you_mean(name, known)}")
    return known[name]
