"""Refuses sizes that are each within their limits but too much together, before any memory is spent on them."""

from dataclasses import dataclass

from dfrc_sim.model.squint import squint_beams, squint_terms
from dfrc_sim.scenario.base import MAX_PRESENT_USERS, MAX_WORKING_BYTES
from dfrc_sim.scenario.schema import Scenario

MAX_SQUINT_BEAMS = 3.0  # past this, what one subband lights is far from what another does
_COMPLEX_BYTES = 16
_MOST_TAPS = 48  # of a user, in both states of its line of sight
_SOLVER_COPIES = 8  # of a subband's chains x chains matrix, or rows x chains, in single precision
_MONITOR_COPIES = 3  # of a frame's true channels, while the next are sampled
_GEOMETRY_BYTES = 100  # a user's position and direction at one instant
_KEPT_CHANNELS = 84  # of each user, for its predictor and its sounding errors
_MESSAGE_BYTES = 1000  # a sounding or a report, without its arrays
_REPORT_BYTES = 40  # a user


@dataclass(frozen=True)
class _Need:
    """Memory for one purpose, the sizes whose product it is, and how to make it smaller."""

    size_bytes: float
    factors: str
    mend: str


def check_sizes(scenario: Scenario, present: int) -> None:
    """Raise ``InputError`` unless a run fits ``MAX_WORKING_BYTES``. ``present`` is the most users at one instant."""
    _check_squint(scenario)
    key, fewer = _users_key(scenario)
    if present > MAX_PRESENT_USERS:
        raise scenario.refusal(key, f"{present} are present at once and the limit is {MAX_PRESENT_USERS}. Use {fewer}.")
    needs = _needs(scenario, present, fewer) + _band_needs(scenario, present, fewer)
    if (total := sum(need.size_bytes for need in needs)) > MAX_WORKING_BYTES:
        largest = max(needs, key=lambda need: need.size_bytes)
        raise scenario.refusal(
            key,
            f"{present} users at once, {largest.factors} are too much together: about {total / 2**30:,.1f} GiB of "
            f"memory, and the limit is {MAX_WORKING_BYTES / 2**30:g} GiB. {largest.mend}.",
        )


def _check_squint(scenario: Scenario) -> None:
    """Raise ``InputError`` if the array is too long for its band."""
    if band := scenario.carrier_band:
        beams = squint_beams(scenario.array.build().positions_wl, band.fractional_bandwidth)
        if beams > MAX_SQUINT_BEAMS:
            length = "array.positions_wl" if scenario.array.positions_wl else "array.antennas, array.spacing_wl"
            raise scenario.refusal(
                "band",
                f"a beam of this array squints by up to {beams:.3g} of its widths at the band's edge, and the limit is "
                f"{MAX_SQUINT_BEAMS:g}. Shorten the array ({length}), lower channel.bandwidth_mhz, or raise "
                "channel.carrier_ghz.",
            )


def _users_key(scenario: Scenario) -> tuple[str, str]:
    """The key that the users come from, and how to have fewer."""
    if scenario.channel.recorded:
        return "channel.recording.users", "fewer users (list some in channel.recording.users)"
    keys = {"route": "[[users]] tables", "trace": "ids or max_users of the trace"}
    ways = dict.fromkeys(keys.get(table.mobility, "count or arrivals_per_s") for table in scenario.users)
    return "users", f"fewer users ({'; '.join(ways)})" if ways else "fewer users"


def _needs(scenario: Scenario, present: int, fewer: str) -> list[_Need]:
    antennas, samples, csi = scenario.array.antennas, scenario.monitor.samples_per_frame, scenario.csi
    band = scenario.carrier_band
    channels_bytes = present * antennas * (band.points if band else 1) * _COMPLEX_BYTES
    sizes = f"array.antennas = {antennas}" + (f", band.points = {band.points}" if band else "")
    fewer = f"{fewer}, or lower band.points" if band else fewer
    frame_ms, run_ms = scenario.frame_ns / 1e6, scenario.end_ns / 1e6
    soundings = 1 if csi.perfect else round(1 + min(csi.delay_ms + frame_ms, run_ms) / csi.period_ms)
    reports = round(1 + min(csi.feedback_delay_ms, run_ms) / frame_ms)
    return [
        _Need(
            samples * (_MONITOR_COPIES * channels_bytes + present * _GEOMETRY_BYTES) + _KEPT_CHANNELS * channels_bytes,
            f"{sizes} and monitor.samples_per_frame = {samples}",
            f"Lower monitor.samples_per_frame or array.antennas, or use {fewer}",
        ),
        _Need(
            soundings * (channels_bytes + _MESSAGE_BYTES),
            f"{sizes} and {soundings:,} soundings under way",
            f"Raise csi.period_ms, lower csi.delay_ms or frame_us, or use {fewer}",
        ),
        _Need(
            reports * (present * _REPORT_BYTES + _MESSAGE_BYTES),
            f"frame_us = {scenario.frame_us:g} and csi.feedback_delay_ms = {csi.feedback_delay_ms:g}",
            "Lower csi.feedback_delay_ms, or raise frame_us",
        ),
    ]


def _band_needs(scenario: Scenario, present: int, fewer: str) -> list[_Need]:
    if (band := scenario.carrier_band) is None:
        return []
    antennas, chains = scenario.array.antennas, scenario.array.rf_chains
    streams = max(min(present, chains, scenario.controller.max_users or chains), 1)
    terms = squint_terms(squint_beams(scenario.array.build().positions_wl, band.fractional_bandwidth))
    solved = antennas if scenario.hybrid.enabled else chains
    return [
        _Need(
            present * band.points * _MOST_TAPS * terms * _COMPLEX_BYTES / 4,
            f"band.points = {band.points} and their paths",
            f"Lower band.points, or use {fewer}",
        ),
        _Need(
            band.subbands * _SOLVER_COPIES * (solved**2 + antennas * streams) * _COMPLEX_BYTES / 2,
            f"band.subbands = {band.subbands}, array.antennas = {antennas} and array.rf_chains = {chains}",
            "Lower band.subbands or array.rf_chains",
        ),
    ]
