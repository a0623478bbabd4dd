"""Simulator of real-time antenna selection for dual-function radar-communications.

The names in ``__all__`` are the public interface. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "AntennaArray": "model.array",
    "Controller": "control.controller",
    "Design": "model.design",
    "HardwareProfile": "model.profile",
    "InputError": "model.errors",
    "Problem": "model.problem",
    "RadarMask": "model.mask",
    "Status": "model.design",
    "audit": "model.audit",
    "solve": "control.controller",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from dfrc_sim.control.controller import Controller as Controller
    from dfrc_sim.control.controller import solve as solve
    from dfrc_sim.model.array import AntennaArray as AntennaArray
    from dfrc_sim.model.audit import audit as audit
    from dfrc_sim.model.design import Design as Design
    from dfrc_sim.model.design import Status as Status
    from dfrc_sim.model.errors import InputError as InputError
    from dfrc_sim.model.mask import RadarMask as RadarMask
    from dfrc_sim.model.problem import Problem as Problem
    from dfrc_sim.model.profile import HardwareProfile as HardwareProfile


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dfrc_sim' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"dfrc_sim.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
