"""The error for anything a user can mend."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the file, key or argument, and the mend."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known word, or else all of them."""
    options = list(known)
    near = get_close_matches(word.lower(), options, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Use one of: {', '.join(options)}."


def require_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the {extra!r} extra. In the dfrc_sim checkout run: pip install ".[{extra}]" '
            f"(elsewhere: pip install {module})"
        ) from error
