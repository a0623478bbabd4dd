"""A run as an animated GIF: the map, the beampattern and the live antennas."""

from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image, ImageColor

from dfrc_sim.report.run.ceiling import JudgedCeiling
from dfrc_sim.report.run.digest import Digest
from dfrc_sim.report.run.geometry import has_map
from dfrc_sim.report.run.scene import ArrayView, CutView, MapView
from dfrc_sim.report.run.snapshots import spread
from dfrc_sim.report.run.strips import marks
from dfrc_sim.report.style import COLOURS, FAINT, GREY, INK, label, new_figure, plain_text
from dfrc_sim.report.words import counted, with_unit
from dfrc_sim.sim.output.results import Run

_PICTURE_MS = 80
_DPI = 100


def write_animation(run: Run, most_pictures: int, path: Path) -> None:
    """Loop through at most ``most_pictures`` snapshots, evenly spread, of a run that has frames."""
    pictures, palette = _pictures(Digest(run), most_pictures), _palette()
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    first.save(path, "GIF", save_all=True, append_images=rest, duration=_PICTURE_MS, loop=0)


def _pictures(digest: Digest, most: int) -> Iterator[Image.Image]:
    """What stands still is drawn once; each picture adds only what moves."""
    shots, steps, run = digest.snapshots, digest.steps, digest.run
    spans = np.ptp(digest.array.positions_wl, axis=0)
    array_in = 1.2 if spans[1:].any() else 0.35
    panels = has_map(digest) + (len(shots.response_w) > 0)
    height = 1.65 + array_in + 3.85 * bool(panels)
    figure = new_figure(height, layout=None)
    figure.set_dpi(_DPI)

    def box(left: float, width: float, foot_in: float, height_in: float) -> tuple[float, float, float, float]:
        return left, foot_in / height, width, height_in / height

    width, foot_in = 0.41 if panels == 2 else 0.9, 1.8 + array_in
    scene = MapView(figure.add_subplot(position=box(0.08, width, foot_in, 2.85)), digest) if has_map(digest) else None
    cut = None
    if len(shots.response_w):
        cut = CutView(figure.add_subplot(position=box(0.98 - width, width, foot_in, 2.85)), digest)
    array_width = min(0.9, array_in / 9 * (spans[0] + 0.5) / (spans[1:].max() + 0.5)) if spans[1:].any() else 0.9
    array = ArrayView(figure.add_subplot(position=box(0.53 - array_width / 2, array_width, 0.95, array_in)), digest)
    clock = figure.add_subplot(
        position=box(0.08, 0.9, 0.5, 0.25), xlim=(0, steps.end_s), ylim=(0, 1), xlabel="time (s)"
    )
    clock.set_yticks([0.5], ["outage"])
    series = digest.frames.series
    marks(clock, steps, (series["sinr_outage"].high > 0) | (series["radar_outage"].high > 0), 0, 0.6)
    cursor = clock.axvline(0, color=INK, linewidth=2)
    title = label(run.summary["name"], 36) + " (incomplete)" * (not run.complete)
    figure.text(0.08, 1 - 0.27 / height, title, size=12, weight="bold", color=INK)
    state = figure.text(0.98, 1 - 0.27 / height, "", ha="right", size=10, color=INK, family="monospace")
    count = figure.text(0.08, (1.0 + array_in) / height, "", size=9.5, color=INK)
    moving = [cursor, state, count, *(artist for view in (scene, cut, array) if view for artist in view.moving)]
    for artist in moving:
        artist.set_animated(True)
    canvas, chosen = cast(FigureCanvasAgg, figure.canvas), spread(len(shots.frames), most).tolist()
    ceilings = JudgedCeiling(digest).spans_deg(chosen)
    with plain_text(figure):
        canvas.draw()
        still = canvas.copy_from_bbox(figure.bbox)
        for snapshot in chosen:
            row = shots.rows[snapshot]
            if scene:
                scene.show(snapshot)
            if cut:
                cut.show(snapshot, next(ceilings))
            array.show(snapshot)
            cursor.set_xdata([row["time_s"]] * 2)
            state.set_text(f"frame {row['frame']:,} {with_unit(row['tx_power_w'], 'W'):>9} {row['status']:>10}")
            count.set_text(f"{len(row['antennas'])} of {counted(run.info['antennas'], 'antenna')} on")
            canvas.restore_region(still)
            for artist in moving:
                figure.draw_artist(artist)
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _palette() -> Image.Image:
    """The plots' colours, each fading to white. One palette for all pictures keeps them from flickering."""
    inks = np.array([ImageColor.getrgb(colour) for colour in (*COLOURS, GREY, FAINT)])
    shades = (255 + np.linspace(0, 1, 256 // len(inks))[:, None, None] * (inks - 255)).reshape(-1, 3)
    shades = np.vstack([[255] * 3, shades[shades.min(axis=1) < 245]])  # or Pillow takes a near white for white
    palette = Image.new("P", (1, 1))
    palette.putpalette(shades.round().astype(np.uint8).tobytes())
    return palette
