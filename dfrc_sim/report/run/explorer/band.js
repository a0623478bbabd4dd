// A band: one user's SINR over frequency and time, the same at the cursor, and the radar's spectrum.

const MOST_MAP_COLUMNS = 1600;
const MOST_MAP_ROWS = 100; // fewer than the map is pixels high, so that no dip is lost between two
const BAND_HEIGHT = 160;

function bandPanels(run, times, seek) {
  const {band} = run, panels = [];
  if (band.names.length) {
    const options = band.names.map((name, user) => element("option", {value: user, textContent: name}));
    const title = band.others ? `The ${band.names.length} users with the most outage` : "User";
    const choice = element("select", {id: "explorer-band-user", title, ariaLabel: title}, ...options);
    panels.push(bandMapPanel(run, choice, times, seek), bandSinrPanel(run, choice));
  }
  if (band.radar) panels.push(spectrumPanel(run));
  return panels;
}

/** A user's SINR less its target at each frequency, in dB; NaN without a stream. */
function marginsOf({band, instants}, user, instant) {
  const count = band.offsets.length, first = (user * instants.length + instant) * count;
  const margin = (code) => (code ? band.step * (code - band.onTarget + 0.5) : NaN);
  return Float32Array.from(band.codes.subarray(first, first + count), margin);
}

function targetOf({band, instants}, user, instant) {
  return band.targets[user * instants.length + instant];
}

/** Which of `count` equal parts of the band holds an offset. */
function partAt({band}, offsetMhz, count) {
  return Math.min(Math.max(Math.floor((offsetMhz / band.widthMhz + 0.5) * count), 0), count - 1);
}

function pointLines(run, user, instant, offsetMhz) {
  const point = partAt(run, offsetMhz, run.band.offsets.length);
  const margin = marginsOf(run, user, instant)[point], target = targetOf(run, user, instant);
  const level = Number.isFinite(margin) ? `SINR ${tenths(target + margin)} dB, target ${tenths(target)} dB` : "no stream";
  return [`frame ${run.instants[instant].frame}, ${tenths(run.band.offsets[point])} MHz`, level];
}

/** Each instant fills the time since the one before it, and each row shows the worst of its frequencies. */
function bandMapPanel(run, choice, times, seek) {
  const {band, instants, colours} = run, half = band.widthMhz / 2, count = band.offsets.length;
  const options = {x_range: linked(times), y_range: range(-half, half), x_axis_label: "time (s)", y_axis_label: "offset (MHz)"};
  const panel = new Panel(run, "band-map", "SINR over its target (dB), for", BAND_HEIGHT, options);
  panel.head.append(choice);
  panel.plot.grid.visible = false;
  const frames = instants.at(-1).frame + 1, columns = Math.min(frames, MOST_MAP_COLUMNS), endS = frames * run.time.frameS;
  const instantAt = (timeS) => {
    const found = instants.findIndex(({frame}) => (frame + 1) * run.time.frameS > timeS);
    return found < 0 ? instants.length - 1 : found;
  };
  const owners = Array.from({length: columns}, (_, column) => instantAt((column + 0.5) / columns * endS));
  const color_mapper = new Bokeh.LinearColorMapper({palette: band.palette, low: -band.reach, high: band.reach, nan_color: colours.faint});
  const image = panel.draw("image", ["image"], {x: 0, y: -half, dw: endS, dh: 2 * half, color_mapper});
  const {ndarray} = Bokeh.require("core/util/ndarray");
  const fill = () => {
    const rows = Math.min(count, MOST_MAP_ROWS), levels = new Float32Array(rows * columns);
    const worst = (each) => Array.from({length: rows}, (_, row) => Math.min(
      ...each.subarray(Math.round(row * count / rows), Math.round((row + 1) * count / rows)),
    ));
    const margins = instants.map((_, instant) => worst(marginsOf(run, choice.selectedIndex, instant)));
    owners.forEach((instant, column) => margins[instant].forEach((margin, row) => { levels[row * columns + column] = margin; }));
    image.set({image: [ndarray(levels, {dtype: "float32", shape: [rows, columns]})]});
  };
  fill();
  choice.addEventListener("change", fill);
  panel.colourBar(color_mapper);
  const lines = ({x, y}) => pointLines(run, choice.selectedIndex, instantAt(x), y);
  panel.hover(image, lines, {point_policy: "follow_mouse", attachment: "above"});
  followTime(run, panel, seek);
  return panel;
}

function frequencyPanel(run, name, title, heights) {
  const half = run.band.widthMhz / 2;
  const panel = new Panel(run, name, title, BAND_HEIGHT, {x_range: range(-half, half), y_range: heights, x_axis_label: "offset (MHz)", min_border_left: 34});
  panel.plot.xaxes[0].ticker.desired_num_ticks = 4;
  return panel;
}

/** Draws a dashed limit across the band. Returns the function that sets its level. */
function limitLine(run, panel, name) {
  const half = run.band.widthMhz / 2;
  const line = panel.draw("line", ["x", "y"], {line_color: run.colours.ink, line_dash: [5, 3]});
  panel.key(name, run.colours.ink, "╍");
  return (level) => line.set({x: [-half, half], y: [level, level]});
}

function bandSinrPanel(run, choice) {
  const {band, colours} = run, heights = range(0, 1), half = band.widthMhz / 2;
  const panel = frequencyPanel(run, "band-sinr", "Its SINR now (dB)", heights);
  const line = panel.draw("line", ["x", "y"], {line_color: colours.blue, line_width: 1.2});
  const showTarget = limitLine(run, panel, "target");
  let now = 0;
  const anchor = panel.hoverAlong(-half, half, 0, ({x}) => pointLines(run, choice.selectedIndex, now, x));
  panel.show = (instant) => {
    now = instant;
    const target = targetOf(run, choice.selectedIndex, instant);
    const y = marginsOf(run, choice.selectedIndex, instant).map((margin) => target + margin);
    const [start, end] = padded(extent(y, [target - band.reach / 3, target + band.reach]), 0.04);
    heights.setv({start, end});
    line.set({x: band.offsets, y});
    showTarget(target);
    anchor((start + end) / 2);
  };
  choice.addEventListener("change", () => panel.show(now));
  return panel;
}

function spectrumPanel(run) {
  const {band: {radar, widthMhz}, colours} = run, heights = range(0, 1);
  const panel = frequencyPanel(run, "spectrum", "Radar's spectrum (dBW)", heights);
  const count = radar.levels.length / run.instants.length;
  const x = Float64Array.from({length: 2 * count}, (_, i) => (Math.ceil(i / 2) / count - 0.5) * widthMhz);
  const line = panel.draw("line", ["x", "y"], {line_color: colours.orange, line_width: 1.6});
  const showFloor = limitLine(run, panel, "floor");
  let levels, floor;
  const anchor = panel.hoverAlong(-widthMhz / 2, widthMhz / 2, 0, (place) => {
    const subband = partAt(run, place.x, count);
    return [`subband ${subband}: ${shown(levels[subband])} dBW`, `floor: ${shown(floor)} dBW`];
  });
  panel.show = (instant) => {
    levels = rowOf(radar.levels, instant, run);
    floor = radar.floor[instant];
    const [start, end] = padded(extent(levels, [floor - 1, floor + 2]), 0.06);
    heights.setv({start, end});
    line.set({x, y: x.map((_, i) => (Number.isFinite(levels[i >> 1]) ? levels[i >> 1] : NaN))});
    showFloor(floor);
    anchor(floor);
  };
  return panel;
}
