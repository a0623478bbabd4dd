"""Everything the solver's kernels read and write.

A complex matrix of R rows is held as 2R real rows (real part, then imaginary part), padded to whole vectors. A
constraint is a row of A, and so a column of the transposed matrices here, in this order:

    users | mainlobe | sidelobe | padding | an antenna limit for each antenna of the lane

Units are scaled: A's rows have norm about 1 on K antennas, and |W|^2 is about 1.
"""

import numpy as np
from numba import types

from dfrc_sim.model.compiled.arrays import ComplexRows, DoubleRows, Doubles, Indices, Rows
from dfrc_sim.model.compiled.clock import Clock
from dfrc_sim.model.compiled.simd import REAL, REAL_TYPE, WIDTH
from dfrc_sim.model.compiled.struct import Struct
from dfrc_sim.model.profile import WORK_KINDS

# Rows of Frame.bounds. LEVEL is the floor, ceiling or noise as asked, and AIM its square root with the solver's margin.
LEVEL, AIM, SINR, ROOT_SINR, PULL_LIMIT = range(5)
# Rows of Scratch.figures: |x|^2 without and of a user's own stream, |u|^2, the limit on |u|, the distance to the set.
HEARD, OWN, PULL, CAP, EXCESS = range(5)
SEEN_SLOTS = 4096


class Frame(Struct):
    """The scaled problem."""

    antennas: int
    chains: int  # the size of a subset: K, or fewer if fewer antennas are available
    users: int
    streams: int
    floors_end: int  # the column after the last mainlobe sample
    dense: int  # the column after the last sidelobe sample
    unit_w: float  # watts in one scaled unit of power
    limited: bool  # whether antennas have a power limit
    slack: float  # the ratio by which an iterate may miss a constraint and count as feasible
    pull_scale: float  # multiplies PULL_LIMIT
    a: Rows  # (2N, columns) A transposed
    bounds: Rows  # (5, columns)
    antenna_limit: Doubles  # (N,) scaled
    usable: Indices  # (N,) 1 or 0
    user_ids: Indices
    channels: ComplexRows  # (M, N) the last frame's, to follow their phase
    trend: ComplexRows  # (M, N) their change since the frame before, less the common phase
    speed: float  # the mean of |trend|^2 / |channel|^2
    steadiness: float  # the mean cosine between successive trends
    row_scale: Doubles  # (M,) normalises a channel
    directions: DoubleRows  # (samples, 3)
    positions_wl: DoubleRows  # (N, 3)
    steering: ComplexRows  # (samples, N) in double precision, phase taken at the array's centre


class Carry(Struct):
    """How the last frame's columns and streams map onto this one's; -1 for a new one."""

    column: Indices
    stream: Indices
    turn: Rows  # (2, columns) the complex factor on each carried column
    gain: float  # the factor on W
    old_dense: int
    plain: bool  # nothing came, went or moved


class Lane(Struct):
    """The ADMM's state on one subset."""

    size: int  # 0 while unused
    antennas: Indices
    w: Rows  # (2M, antennas) W transposed
    z: Rows  # (2M, columns)
    u: Rows  # (2M, columns) the duals over rho
    rho: Rows  # (1, columns)
    stiffness: float  # multiplies every rho; grows while constraints stay unmet
    estimate: float  # of the penalised optimum on this subset
    kept: Rows  # (2M, antennas) this frame's best W, with its shortfall (0 if feasible) and power
    shortfall: float
    power: float


class Scratch(Struct):
    """Space for the lane that is being worked on."""

    bound: bool  # whether any antenna limit is in the iteration
    a: Rows  # (2K, columns) A transposed, on the subset
    b: Rows  # (2L, antennas) rho conj(A)
    inverse: Rows  # (2K, antennas) conj(I + A^H rho A)^-1
    g: Rows  # (2 columns, antennas): W^T = (Z - U)^T g
    x: Rows  # (2M, columns) (A W)^T
    feed: Rows  # (2M, columns) (Z - U)^T
    figures: Rows  # (5, columns)
    cross: Rows  # (2K, antennas) for pricing
    reach: Rows  # (2K, antennas)
    slope: Rows  # (2M, antennas)
    penalty: Doubles  # (N,) the group-sparsity weight on each of the lane's antennas
    values: Doubles  # (N + columns,)
    flags: Indices  # (N,)
    steering: ComplexRows  # (samples, N)


class Search(Struct):
    """The subset search, which goes on from frame to frame."""

    prices: Rows  # (K, outside) the predicted change of power for each swap
    outside: Indices
    outsiders: int
    tried: Rows  # (N, N) the epoch in which antenna [out, in] was last tried
    epoch: int  # counts the walker's moves
    misses: int  # swaps tried in this epoch
    swap_iterations: int  # spent on the creeping walker; -1 when it is done with
    afresh: bool  # the walker should start again from all antennas, when there is time
    seen_key: Indices  # subsets tried in this frame, by hash, with their estimates
    seen_estimate: Doubles
    random: int


class Meter(Struct):
    """Work done in this frame, and the budget."""

    modelled: bool
    clock: Clock
    cost_ns: Doubles
    work: Doubles
    began_ns: int
    budget_ns: float
    pace: float  # wall time over modelled time
    iterations: int
    max_iterations: int
    burst: int
    feasible_at: int
    subsets: int


class Engine(Struct):
    """The whole solver: settings, the lanes and their work space."""

    warm: bool
    keep_duals: bool
    radar_first: bool
    reselect: bool
    min_gain_db: float
    switch_share: float
    dwell_frames: int
    degraded_share: float  # of the budget, at which a frame that stays infeasible gives up
    given: Indices  # a subset to keep to; empty for none
    frames: int
    held_frames: int  # since the last switch
    failing_frames: int  # since the live lane was last feasible
    spent: float  # switch tokens not yet earned back
    usual_gain_db: float
    frame: Frame
    carry: Carry
    scratch: Scratch
    search: Search
    meter: Meter
    live: Lane  # on air
    best: Lane  # the best that the search knows
    walker: Lane  # where the search stands
    trial: Lane


def new_engine(**settings: object) -> Engine:
    """An engine without arrays; ``make_room`` gives it those."""
    lanes = {name: Lane() for name in ("live", "best", "walker", "trial")}
    meter = Meter(clock=Clock(), work=np.zeros(len(WORK_KINDS)), pace=1.0)
    search = Search(seen_key=np.zeros(SEEN_SLOTS, np.int64), seen_estimate=np.zeros(SEEN_SLOTS), epoch=1)
    return Engine(frame=Frame(), carry=Carry(), scratch=Scratch(), search=search, meter=meter, **lanes, **settings)


def make_room(engine: Engine, antennas: int, streams: int, samples: int) -> None:
    """Size every array for up to so many streams and mask samples, keeping its contents."""
    n, m, across, dense = antennas, streams, _stride(antennas), _stride(streams + samples)
    columns = _stride(dense + across)
    by_column, by_antenna, square = (2 * m, columns), (2 * m, across), (2 * n, across)
    for lane in (engine.live, engine.best, engine.walker, engine.trial):
        _grow(lane, antennas=(across,), w=by_antenna, kept=by_antenna, z=by_column, u=by_column, rho=(1, columns))
    frame, scratch = engine.frame, engine.scratch
    _grow(frame, a=(2 * n, dense), bounds=(5, columns), antenna_limit=(n,), usable=(n,), user_ids=(m,))
    _grow(frame, channels=(m, n), directions=(samples, 3), positions_wl=(n, 3), steering=(samples, n))
    _grow(frame, trend=(m, n), row_scale=(m,))
    _grow(engine.carry, column=(columns,), stream=(m,), turn=(2, columns))
    _grow(scratch, a=(2 * n, dense), b=(2 * dense, across), g=(2 * columns, across), figures=(5, columns))
    _grow(scratch, inverse=square, cross=square, reach=square, slope=by_antenna, x=by_column, feed=by_column)
    _grow(scratch, penalty=(n,), values=(n + columns,), flags=(n,), steering=(samples, n))
    _grow(engine.search, prices=(n, across), outside=(n,), tried=(n, n))


def _stride(count: int) -> int:
    """An odd number of vectors, so that the rows of a matrix do not crowd into a few cache sets."""
    return (-(-count // WIDTH) | 1) * WIDTH


_DTYPES = {REAL_TYPE: REAL, types.int64: np.int64, types.float64: np.float64, types.complex128: np.complex128}


def _grow(record: Struct, **shapes: tuple[int, ...]) -> None:
    for name, shape in shapes.items():
        new: np.ndarray = np.zeros(shape, _DTYPES[record._numba_type_.members[name][0].dtype])
        old = record.__dict__.get(name)
        if old is not None:
            new[tuple(slice(length) for length in old.shape)] = old
        setattr(record, name, new)
