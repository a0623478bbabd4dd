"""One design's beampattern against its mask, and its antennas."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dfrc_sim.model.array import AntennaArray, direction
from dfrc_sim.model.band import frequency_ratios, side_by_side
from dfrc_sim.model.design import Design
from dfrc_sim.model.mask import NO_MASK, RadarMask
from dfrc_sim.model.values import Complexes, Floats
from dfrc_sim.report.style import GREY, INK, RED, label, legend_above, new_figure, png_bytes
from dfrc_sim.sim.output.atomic_write import write_file

RANGE_DB = 40.0
_MOST_NAMES = 12
_BLOCK_VALUES = 2**19
_MAP_FREQUENCIES = 9  # a map has many directions, and shows too little depth to need more


def response_dbw(array: AntennaArray, weights: Complexes, directions: Floats) -> Floats:
    """10 log10 |a^H W|^2 towards unit vectors ``directions`` (..., 3), a block at a time.

    ``weights`` is (N, M), or (N, T, M) for T designs at once, which adds a last axis of T to the result.
    """
    flat, columns = directions.reshape(-1, 3), weights.reshape(len(weights), -1)
    watts = []
    for block in np.array_split(flat, min(1 + len(flat) * max(columns.shape) // _BLOCK_VALUES, len(flat))):
        steering = array.steering_towards(block).astype(np.result_type(weights, np.complex64))
        heard = (steering.conj() @ columns).reshape(len(block), *weights.shape[1:])
        watts.append(np.einsum("...m,...m", heard.view(heard.real.dtype), heard.view(heard.real.dtype)))
    levels_dbw = 10 * np.log10(np.maximum(np.concatenate(watts), 1e-30))
    return levels_dbw.reshape(*directions.shape[:-1], *weights.shape[1:-1])


def _parts_dbw(design: Design, directions: Floats, most: int) -> tuple[Floats, list[int]]:
    """(parts, ...) the response in up to ``most`` parts of the band, each steered at its centre, and their subbands."""
    problem = design.problem
    weights = design.weights if problem.subbands else design.weights[None]
    ratios = frequency_ratios(len(weights), problem.fractional_bandwidth)
    parts = np.array_split(np.arange(len(weights)), min(len(weights), most))
    levels_dbw = []
    for part in parts:
        array = AntennaArray(problem.array.positions_wl * ratios[part].mean(), problem.array.element)
        levels_dbw.append(response_dbw(array, side_by_side(weights[part]), directions))
    return np.array(levels_dbw), [len(part) for part in parts]


def _mean_dbw(levels_dbw: Floats, subbands: list[int]) -> Floats:
    return 10 * np.log10(np.average(10 ** (levels_dbw / 10), axis=0, weights=subbands))


def draw_mask(axes: Axes, mask: RadarMask, angles_deg: Floats) -> None:
    """Mark the floors and ceilings at their (L,) places on an azimuth axis."""
    floors, level_dbw = len(mask.floor_w), 10 * np.log10(mask.levels_w)
    parts = (slice(floors), "^", "floor"), (slice(floors, None), "v", "ceiling")
    for part, marker, kind in parts:
        if len(level_dbw[part]):
            axes.plot(angles_deg[part], level_dbw[part], marker, color=INK, markersize=4, label=kind, zorder=3)


def design_figure(design: Design, names: Sequence[str], user_directions: Floats, title: str) -> Figure:
    """An azimuth cut, or for an array with height a map in azimuth and elevation. ``user_directions`` is (M, 3)."""
    positions = design.problem.array.positions_wl
    figure = new_figure(5.5)
    figure.suptitle(title, color=INK)
    row_w = (np.abs(side_by_side(design.weights)) ** 2).sum(axis=1)
    if np.ptp(positions[:, 2]) > 0:
        pattern, antennas = figure.subplots(1, 2, width_ratios=[2, 1])
        _draw_map(pattern, design, names, user_directions)
        draw_face(antennas, positions[:, ::2], row_w)
    else:
        pattern, antennas = figure.subplots(2, 1, height_ratios=[3, 1])
        _draw_cut(pattern, design, names, user_directions)
        antennas.bar(np.arange(len(row_w)), row_w)
        antennas.set(xlabel="antenna", ylabel="power (W)", xlim=(-0.6, len(row_w) - 0.4), ylim=(0, None))
        antennas.locator_params("x", integer=True, nbins=20)
    return figure


def write_design_plot(path: Path, design: Design, names: Sequence[str], user_directions: Floats, title: str) -> None:
    """Save ``design_figure`` as a PNG file."""
    write_file(path, png_bytes(design_figure(design, names, user_directions, title)))


def _azimuth_deg(directions: Floats, array: AntennaArray) -> Floats:
    """Where the array sees these directions: a line knows only the angle to its axis, a panel not front from back."""
    x, y, _ = directions.T
    _, deep, tall = np.ptp(array.positions_wl, axis=0) > 0
    return np.degrees(np.arctan2(x, y if deep else np.abs(y)) if deep or tall else np.arcsin(np.clip(x, -1, 1)))


def _span_deg(array: AntennaArray) -> float:
    return 180.0 if np.ptp(array.positions_wl[:, 1]) > 0 else 90.0


def _draw_cut(axes: Axes, design: Design, names: Sequence[str], user_directions: Floats) -> None:
    array, mask = design.problem.array, design.problem.radar or NO_MASK
    span = _span_deg(array)
    azimuths = np.linspace(-span, span, max(1441, 24 * len(array)))
    parts_dbw, subbands = _parts_dbw(design, direction(azimuths), design.problem.subbands or 1)
    pattern = _mean_dbw(parts_dbw, subbands)
    levels = 10 * np.log10(mask.levels_w)
    top = levels.max(initial=pattern.max())
    foot = levels.min(initial=top - RANGE_DB + 10) - 10
    axes.plot(azimuths, np.maximum(pattern, foot), label="mean over the band" if len(subbands) > 1 else "all streams")
    if len(subbands) > 1:
        lowest, highest = np.maximum([parts_dbw.min(axis=0), parts_dbw.max(axis=0)], foot)
        axes.fill_between(azimuths, lowest, highest, alpha=0.2, linewidth=0, label="range of the subbands")
    draw_mask(axes, mask, _azimuth_deg(mask.directions, array))
    for index, (name, azimuth) in enumerate(zip(names, _azimuth_deg(user_directions, array), strict=True)):
        if np.isfinite(azimuth):
            axes.axvline(azimuth, color=GREY, linestyle=":", linewidth=1)
            if len(names) <= _MOST_NAMES:
                where = (azimuth, 0.02 + 0.06 * (index % 3))
                axes.text(*where, f" {label(name)}", transform=axes.get_xaxis_transform(), clip_on=True)
    axes.set(xlim=(-span, span), ylim=(foot, top + 4))
    axes.set(xlabel="azimuth (degrees from broadside)", ylabel="response (dBW)")
    axes.set_xticks(np.linspace(-span, span, 13))
    legend_above(axes)


def _draw_map(axes: Axes, design: Design, names: Sequence[str], user_directions: Floats) -> None:
    array, mask = design.problem.array, design.problem.radar or NO_MASK
    span = _span_deg(array)
    grid = direction(*np.meshgrid(np.linspace(-span, span, 241), np.linspace(-90, 90, 241)))
    pattern = _mean_dbw(*_parts_dbw(design, grid, _MAP_FREQUENCIES))
    extent = (-span, span, -90, 90)
    image = axes.imshow(pattern, origin="lower", extent=extent, vmin=pattern.max() - 30, interpolation="bilinear")
    axes.figure.colorbar(image, ax=axes, label="response (dBW)", shrink=0.8)

    def places(directions: Floats) -> tuple[Floats, Floats]:
        return _azimuth_deg(directions, array), np.degrees(np.arcsin(np.clip(directions[:, 2], -1, 1)))

    main, side = np.split(mask.directions, [len(mask.floor_w)])
    marks = (
        (main, "floor", ".", RED, 5),
        (side, "ceiling", ".", "0.75", 2),
        (user_directions, "user", "x", "k", 8),
    )
    for directions, kind, marker, colour, size in marks:
        if len(directions):
            axes.plot(*places(directions), marker, color=colour, markersize=size, label=kind)
    for name, azimuth, elevation in zip(names, *places(user_directions), strict=True):
        if len(names) <= _MOST_NAMES and np.isfinite(azimuth):
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
            axes.text(azimuth, elevation - 6, label(name), ha="center", va="top", bbox=box)
    axes.set(xlabel="azimuth (degrees from broadside)", ylabel="elevation (degrees)")
    axes.grid(False)
    legend_above(axes)


def draw_face(axes: Axes, places_wl: Floats, row_w: Floats) -> None:
    """The antennas at their (N, 2) places, coloured by their (N,) power."""
    x, z = places_wl.T
    on, size = row_w > 0, min(120, 8000 / len(row_w))
    axes.scatter(x[~on], z[~on], s=size, facecolors="none", edgecolors="0.7")
    dots = axes.scatter(x[on], z[on], s=size, c=row_w[on], vmin=0, vmax=row_w.max() or 1.0)
    bar = axes.figure.colorbar(dots, ax=axes, location="top")
    bar.set_label("antenna power (W); hollow is off", size=9.5, color=INK)
    bar.ax.tick_params(labelsize=8.5, color=GREY, labelcolor=INK)
    axes.set(xlabel="x (wavelengths)", ylabel="z (wavelengths)")
    axes.set_aspect("equal", "datalim")
