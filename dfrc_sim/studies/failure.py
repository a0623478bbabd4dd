"""An exception as one line of a table."""

import traceback
from pathlib import Path

from dfrc_sim.model.errors import InputError


def failure_text(error: BaseException) -> str:
    """An input error's own message; for any other, its kind, message and place."""
    text = " ".join(str(error).split())
    if not isinstance(error, InputError):
        places = [f" ({Path(at.filename).name}, line {at.lineno})" for at in traceback.extract_tb(error.__traceback__)]
        text = f"{type(error).__name__}: {text[:1000]}{''.join(places[-1:])}"
    return text.encode(errors="replace").decode()
