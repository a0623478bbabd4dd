"""The paper's channel."""

from dfrc_sim.model.channels.base import ChannelModel


class SteeringChannel(ChannelModel):
    """h = a(direction), with unit noise: no path loss, fading or Doppler."""

    name = "steering"
    world_keys = frozenset({"noise_power_w", "extra_loss_db", "blockage"})
    noise_w = 1.0
    doppler = False

    def delay_spreads_s(self) -> tuple[float, ...]:
        return (0.0,)
