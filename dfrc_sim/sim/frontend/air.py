"""The front end's switches and RF chains, and what radiates because of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dfrc_sim.model.hardware import FrontEndLimits, within_hardware
from dfrc_sim.model.values import Bools, Complexes, Floats, Ints
from dfrc_sim.scenario.base import nanoseconds
from dfrc_sim.scenario.schema import Scenario
from dfrc_sim.sim.frontend.command_check import HeldCommand, silence
from dfrc_sim.world.timeline import Conditions


class Emission(NamedTuple):
    """Weights (B, N, streams) that radiate from ``since_ns`` until the next emission.

    Attributes:
        whole: nothing of the command is silenced.
        chains_on: the RF chains that consume power, waking ones included.
        switches: the changes of subset so far in the run.
        downlink: false in an uplink frame or a sounding, when the weights are zero.
    """

    since_ns: int
    command: HeldCommand
    weights: Complexes
    whole: bool
    conditions: Conditions
    chains_on: int
    switches: int
    downlink: bool

    def targets_db(self, ids: Ints) -> Floats:
        """The SINR that each of some users needs: the scenario's, or the command's, with NaN for one who waits."""
        if self.command.target_db is None:
            return self.conditions.sinr_target_db[ids]
        by_id = np.full(len(self.conditions.sinr_target_db), np.nan)
        by_id[self.command.user_ids] = self.command.target_db
        return by_id[ids]


class SubsetChange(NamedTuple):
    """The antennas that a command connects and releases. ``first``: nothing was on air before it."""

    on: list[int]
    off: list[int]
    first: bool


class Air:
    """The command in force, less the antennas that are silent.

    A newly connected antenna is silent for the dead time, and the newest ones while their chains wake. A failed one is
    silent at once, as is each for which no working chain is left, the highest-numbered first.

    Args:
        refresh_at: asks for ``refresh`` to be called at a later instant.

    Attributes:
        limits: of the hardware that works.
        emissions: in order, those since ``forget_past``; the last one is in force.
    """

    def __init__(self, scenario: Scenario, refresh_at: Callable[[int], object]) -> None:
        self._installed, self._refresh_at = scenario.limits(), refresh_at
        self._dead_ns = nanoseconds(1e-6 * scenario.switch.dead_time_us)
        self._wake_ns = nanoseconds(1e-6 * scenario.power.wake_us)
        self._chains_sleep = scenario.controller.objective == "consumed"
        self._awake_ns: list[int] = []  # for each chain that is on, when it can radiate; rising
        self._waiting: list[HeldCommand] = []
        self._command = silence(scenario)
        self._ready_ns = np.zeros(scenario.array.antennas, np.int64)
        self._settled_ns = self._switches = 0
        self._downlink = True
        self._working: Bools | None = None  # None while every connected antenna works
        self.limits: FrontEndLimits = self._installed
        self.emissions: list[Emission] = []

    def queue(self, time_ns: int, command: HeldCommand) -> None:
        """A command has been computed. It supersedes those that would go on air no sooner, and its chains wake."""
        if self._waiting:
            on_air_ns = max(command.on_air_ns, time_ns)
            self._waiting = [earlier for earlier in self._waiting if earlier.on_air_ns < on_air_ns]
        self._waiting.append(command)
        if self._chains_sleep and self._keep_chains(time_ns):
            self.refresh(time_ns)

    def load(self, time_ns: int, command: HeldCommand) -> SubsetChange | None:
        """Put a queued command on air, unless it was superseded. Returns how that changes the antennas, if it does."""
        if command not in self._waiting:
            return None
        del self._waiting[: self._waiting.index(command) + 1]
        before, self._command, change = self._command, command, None
        if command.antennas is not before.antennas:
            old, new = set(before.antennas.tolist()), set(command.antennas.tolist())
            if old != new or before.frame < 0:
                change = SubsetChange(sorted(new - old), sorted(old - new), before.frame < 0)
                self._switch(time_ns, change)
        if self._chains_sleep:
            self._keep_chains(time_ns)
        self.refresh(time_ns)
        return change

    def set_conditions(self, time_ns: int, conditions: Conditions) -> None:
        """The run begins, or a timed event has begun or ended."""
        self._conditions = conditions
        self.limits = self._installed.working(conditions.available, conditions.chains)
        self._find_failures()
        self.refresh(time_ns)

    def set_downlink(self, time_ns: int, downlink: bool) -> None:
        """An uplink frame or a sounding begins or ends. Commands are loaded all the same, and chains stay on."""
        self._downlink = downlink
        self.refresh(time_ns)

    def refresh(self, time_ns: int) -> None:
        """Begin a new emission."""
        command, working, chains = self._command, self._working, self._command.chains
        waking = 0
        if self._chains_sleep and chains and self._awake_ns[chains - 1] > time_ns:
            waking = sum(awake_ns > time_ns for awake_ns in self._awake_ns[:chains])
        whole = working is None and time_ns >= self._settled_ns and not waking
        weights = command.weights if whole else self._live_weights(time_ns, waking)
        if not self._downlink:
            weights, whole = np.zeros_like(weights), False
        if self._chains_sleep:
            chains = len(self._awake_ns)
        if working is not None and command.analog is None:
            chains -= len(command.antennas) - int(np.count_nonzero(working))
        if self.emissions and self.emissions[-1].since_ns == time_ns:
            self.emissions.pop()
        chains = min(chains, self.limits.rf_chains)
        self.emissions.append(
            Emission(time_ns, command, weights, whole, self._conditions, chains, self._switches, self._downlink)
        )

    def forget_past(self) -> None:
        """Drop the emissions that have ended."""
        del self.emissions[:-1]

    def _switch(self, time_ns: int, change: SubsetChange) -> None:
        self._switches += not change.first
        if change.on:
            self._ready_ns[change.on] = self._settled_ns = time_ns + self._dead_ns
            if self._dead_ns:
                self._refresh_at(self._settled_ns)
        self._find_failures()

    def _keep_chains(self, time_ns: int) -> bool:
        """Have as many chains on as any command on air or waiting needs. Returns whether their number changed."""
        wanted = max(command.chains for command in (self._command, *self._waiting))
        more = wanted - len(self._awake_ns)
        del self._awake_ns[wanted:]
        if more > 0:
            self._awake_ns += [time_ns + self._wake_ns] * more
            if self._wake_ns:
                self._refresh_at(time_ns + self._wake_ns)
        return more != 0

    def _live_weights(self, time_ns: int, waking: int) -> Complexes:
        command, live = self._command, self._ready_ns <= time_ns
        weights, awake = command.weights, command.chains - waking
        if self._working is not None:
            live &= self._working
        if command.analog is None or command.baseband is None:
            live[command.antennas[np.argsort(self._ready_ns[command.antennas], kind="stable")[awake:]]] = False
        elif waking:  # without some chains' part, an antenna's sum can be larger than the whole
            weights = within_hardware(self._installed, command.analog[:, :awake] @ command.baseband[:, :awake])
        return weights * live[:, None]

    def _find_failures(self) -> None:
        connected = self._command.antennas
        kept = self.limits.legal_part(connected)
        self._working = None if len(kept) == len(connected) else np.isin(np.arange(len(self._ready_ns)), kept)
