"""Finds the channel models in this folder."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from dfrc_sim.model.channels.base import ChannelModel


def _find() -> dict[str, type[ChannelModel]]:
    found = {}
    for module in iter_modules([str(Path(__file__).parent)]):
        if module.name != "registry":
            for member in vars(import_module(f"{__package__}.{module.name}")).values():
                if isinstance(member, type) and issubclass(member, ChannelModel) and "name" in vars(member):
                    found[member.name] = member
    return dict(sorted(found.items()))


CHANNEL_MODELS = _find()
