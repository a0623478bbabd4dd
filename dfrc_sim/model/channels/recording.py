"""Channels from a file."""

from dfrc_sim.model.channels.base import NOISE_KEYS, ChannelModel


class RecordedChannel(ChannelModel):
    """The samples of [channel.recording], which the world plays as they are."""

    name = "recording"
    world_keys = NOISE_KEYS | {"carrier_ghz", "extra_loss_db", "recording"}
    recorded = True
