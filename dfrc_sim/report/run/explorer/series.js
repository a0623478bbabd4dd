// The plots against time, which share one axis and one cursor.

function seconds(value) {
  return String(Number(value.toPrecision(9)));
}

/** A range that moves with `times`, and moves it. Each plot is a document of its own, so none can share one. */
function linked(times) {
  const own = new Bokeh.Range1d({start: times.start, end: times.end, min_interval: times.min_interval});
  own.change.connect(() => times.setv({start: own.start, end: own.end}));
  times.change.connect(() => own.setv({start: times.start, end: times.end}));
  return own;
}

function seriesPanel(run, {title, fromZero, curves}, index, times, seek) {
  const {frames, frameS, stride} = run.time;
  const count = curves[0].values.length;
  const [low, high] = extent(...curves.map((curve) => curve.values), fromZero ? [0] : []);
  const heights = padded([low, high > low ? high : low + 1], 0.06, fromZero ? 0 : 0.5);
  const panel = new Panel(run, `series-${index}`, title, 118, {x_range: linked(times), y_range: range(...heights)});
  const x = Float64Array.from({length: 2 * count}, (_, i) => Math.min(Math.ceil(i / 2) * stride, frames) * frameS);
  for (const {name, colour, values, level} of curves) {
    const y = Float64Array.from(x, (_, i) => (Number.isFinite(values[i >> 1]) ? values[i >> 1] : NaN));
    const look = {line_color: colour, line_width: level ? 1 : 1.3, line_dash: level ? [5, 3] : []};
    panel.draw("line", ["x", "y"], look).set({x, y});
    panel.key(name, colour, level ? "╍" : "━");
  }
  panel.hoverAlong(0, frames * frameS, (heights[0] + heights[1]) / 2, (place) => {
    const step = Math.min(Math.max(Math.floor(place.x / (stride * frameS)), 0), count - 1);
    const first = step * stride, last = Math.min(first + stride, frames) - 1;
    const when = `${last > first ? `frames ${first} to ${last}` : `frame ${first}`}, ${seconds((last + 1) * frameS)} s`;
    return [when, ...curves.map(({name, values}) => `${name}: ${shown(values[step])}`)];
  });
  followTime(run, panel, seek);
  return panel;
}

/** Gives a plot against time its cursor, which a click moves, and its zoom. */
function followTime(run, panel, seek) {
  const drag = new Bokeh.BoxZoomTool({dimensions: "width"});
  panel.plot.add_tools(drag);
  panel.plot.toolbar.active_drag = drag;
  panel.plot.on_event("tap", (event) => seek(event.x));
  const cursor = new Bokeh.Span({dimension: "height", line_color: run.colours.ink, line_width: 1.5, level: "overlay"});
  panel.plot.add_layout(cursor);
  panel.show = (instant) => { cursor.location = instantS(run, instant); };
}

/** Just before the frame's end, so that the cursor lies on the frame's own step. */
function instantS(run, instant) {
  return (run.instants[instant].frame + 0.9) * run.time.frameS;
}
