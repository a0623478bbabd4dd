"""What the solver keeps for a band, laid out as in ``compiled.lanes``.

A subband's r rows are the first ``floors_end`` columns of ``admm.state``: users, drifts, floors. A multiplier's index
is n for antenna n's limit, and N + c for the ceiling in column c. Arrays are packed to the sizes in use.
"""

from dfrc_sim.compiled.arrays import ComplexRows, DoubleRows, Doubles, Indices, Lanes, Rows
from dfrc_sim.compiled.lanes import allocate_lanes, count_blocks
from dfrc_sim.compiled.memory import allocate
from dfrc_sim.compiled.struct import Struct
from dfrc_sim.solver.admm.band.pattern import BandPattern
from dfrc_sim.solver.admm.tuning import MAX_ACTIVE_CEILINGS

WORST, MEAN, NOMINAL = range(3)  # rows of a table of SINRs: see BandSolution


class ScaledBand(Struct):
    """The part of the problem that differs between subbands. A user's row has norm about 1 in each."""

    subbands: int  # 0 without a band
    blocks: int
    share: Lanes  # (blocks,) as in BandData
    rows: Lanes  # A's rows, each (blocks, N) complex, from row_start on
    row_start: Indices  # (r,)
    users_start: int  # the users' and drifts' rows have two homes, so that they can be put in another order
    home_size: int
    gain: Doubles  # (M,) the harmonic mean of |h|^2 over the subbands
    row_power: Lanes  # (M, blocks) the square of the factor that normalises a user's row
    noise: Lanes  # (M, blocks)
    error_power: Lanes  # (M, blocks)
    error_cap: Lanes  # (M, blocks)
    ceiling_margin: float  # the share of a ceiling or an antenna limit that the iteration aims at
    old_rows: int  # r and M of the last problem
    old_streams: int
    pattern: BandPattern  # a direction's index is its slot in the MaskCache


class BandIterate(Struct):
    """A candidate's ADMM state in every subband."""

    z: Lanes  # (blocks, r, M) complex
    u: Lanes  # (blocks, r, M) complex
    rho: Lanes  # (blocks, r)
    rho_scale: Lanes  # (blocks,) grows in a subband while that stays unmet
    power_share: Lanes  # (blocks,) |W|^2 / tr(W^H Q W) in the last round, since an iteration knows only the latter
    multipliers: Doubles  # lambda
    step_scale: float  # on the Newton step of lambda
    antenna_power: Doubles  # (N,) of the last iterate, by antenna
    design: Lanes  # (M, blocks, K) complex: this frame's best precoders
    design_sinr: DoubleRows  # (3, M) theirs
    radar_met: bool  # whether they hold the floors and the ceilings


class BlockScratch(Struct):
    """One block's matrices, small enough to stay in the first cache."""

    a: Lanes  # (r, K) complex
    v: Lanes  # (r, K) complex: A E^H
    inverse: Lanes  # (r, r) complex: S = (V V^H + 1 / rho)^-1
    softness: Lanes  # (r,) 1 / rho
    column: Lanes  # (r + K,) complex
    rhs: Lanes  # (r, M) complex: Z - U
    y: Lanes  # (r, M) complex: S (Z - U)
    x: Lanes  # (r, M) complex: A W
    cost: Lanes  # (1,) tr(W^H Q W)
    excess: Lanes  # (r,) the distance to the set that the limit on u leaves


class BandScratch(Struct):
    """Space for the candidate that is being worked on."""

    block: BlockScratch
    places: Indices  # 0 to N - 1
    q: ComplexRows  # (K, K) Q's lower triangle, and then its Cholesky factor
    confined: bool  # whether the weights are to lie in the span of a hybrid array's analog matrix
    span_penalty: ComplexRows  # (N, N) then a part of Q: a large number times the projector off that span
    whitener: ComplexRows  # (K, K) E, with Q^-1 = E^H E
    diagonal: bool  # whether E is
    whitener_parts: Rows  # (K, 2K) E in single precision, real and imaginary parts in turn
    stiffness: ComplexRows  # (K, K) I - the mean of V^H S V: how the subbands' own constraints resist a change of Q
    w: Lanes  # (M, blocks, K) complex: the iterate, each subband rescaled to its tightest constraint
    power: Lanes  # (blocks,) these four are of w
    signal: Lanes  # (M, blocks)
    interference: Lanes  # (M, blocks) the drift's included
    floor_ratio: Lanes  # (blocks,) the largest floor over its response
    gave_way: Lanes  # (M, blocks) 1 where a user's dual stands at its limit
    lagrangian: float  # the subbands' part of it
    demand_cost: Doubles  # (M,) d(objective) / d(log target)
    sinr: DoubleRows  # (3, M)
    response: Lanes  # (slots / LANES,)
    spare: Lanes  # as z
    spare_multipliers: Doubles
    move_cost: DoubleRows  # (K + 1, outside + 1) summed over some subbands


class NewtonScratch(Struct):
    """For the step on lambda. The first four go by a multiplier's index, and the rest by place among the active."""

    heard: Doubles  # the band's mean power there
    aim: Doubles
    limit: Doubles  # on the multiplier
    residual: Doubles
    count: int
    predicted: float  # the last step's change^T H change; 0 if that was on another problem
    expected: float  # its change^T residual
    active: Indices
    change: Doubles
    a: Lanes  # (groups, K) complex, with sixteen constraints to a vector
    v: Lanes
    by_stiffness: Lanes  # (K,) complex
    by_covariance: Lanes
    covariance: ComplexRows  # (K, K)
    hessian: Lanes  # (active, groups)
    missing: Lanes  # (groups,)


def size_band(band: ScaledBand, antennas: int, streams: int, floors: int) -> None:
    """Make room."""
    band.home_size = 2 * streams * band.blocks * antennas
    band.users_start = 0
    allocate_lanes(band, rows=2 * (2 * band.home_size + floors * band.blocks * antennas), share=band.blocks)
    allocate_lanes(band, **dict.fromkeys(["row_power", "noise", "error_power", "error_cap"], streams * band.blocks))
    allocate(band, row_start=(2 * streams + floors,), gain=(streams,))


def size_iterate(iterate: BandIterate, blocks: int, antennas: int, streams: int, floors: int, columns: int) -> None:
    """Make room."""
    rows = blocks * (2 * streams + floors)
    allocate_lanes(iterate, z=2 * rows * streams, u=2 * rows * streams, rho=rows, rho_scale=blocks, power_share=blocks)
    allocate_lanes(iterate, design=2 * streams * blocks * antennas)
    allocate(iterate, multipliers=(antennas + columns,), antenna_power=(antennas,), design_sinr=(3, streams))


def new_band_scratch(blocks: int, antennas: int, streams: int, floors: int, columns: int) -> BandScratch:
    """Room for so many blocks, streams, floors and columns."""
    n = antennas
    rows = 2 * streams + floors
    block = BlockScratch()
    allocate_lanes(block, a=2 * rows * n, v=2 * rows * n, inverse=2 * rows * rows, column=2 * (rows + n))
    allocate_lanes(block, softness=rows, excess=rows, cost=1, **dict.fromkeys(["rhs", "y", "x"], 2 * rows * streams))
    scratch = BandScratch(block=block)
    allocate(scratch, places=(n,), q=(n, n), whitener=(n, n), whitener_parts=(n, 2 * n), stiffness=(n, n))
    allocate(scratch, demand_cost=(streams,), sinr=(3, streams), move_cost=(n + 1, n + 1))
    allocate(scratch, spare_multipliers=(n + columns,), span_penalty=(n, n))
    allocate_lanes(scratch, w=2 * streams * blocks * n, power=blocks, floor_ratio=blocks)
    allocate_lanes(scratch, **dict.fromkeys(["signal", "interference", "gave_way"], streams * blocks))
    allocate_lanes(scratch, response=count_blocks(columns), spare=2 * blocks * rows * streams)
    scratch.places[:] = range(n)
    return scratch


def new_newton_scratch(antennas: int, columns: int) -> NewtonScratch:
    """Room for the ceilings among so many columns."""
    groups = count_blocks(MAX_ACTIVE_CEILINGS)
    newton = NewtonScratch()
    allocate(newton, **dict.fromkeys(["heard", "aim", "limit", "residual"], (antennas + columns,)))
    allocate(newton, active=(MAX_ACTIVE_CEILINGS,), change=(MAX_ACTIVE_CEILINGS,), covariance=(antennas, antennas))
    allocate_lanes(newton, a=2 * groups * antennas, v=2 * groups * antennas)
    allocate_lanes(newton, by_stiffness=2 * antennas, by_covariance=2 * antennas)
    allocate_lanes(newton, hessian=MAX_ACTIVE_CEILINGS * groups, missing=groups)
    return newton
