// What the explorer's plots share. Users' names go only into text nodes and Bokeh's text glyph, which parse nothing:
// Bokeh reads TeX in titles, labels and legends, and HTML in a tooltip's template.

const RADIANS = Math.PI / 180;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shown(value, figures = 4) {
  return Number.isFinite(value) ? String(Number(value.toPrecision(figures))) : "-";
}

function tenths(value) {
  return Number.isFinite(value) ? (Math.round(10 * value) / 10).toFixed(1) : "-";
}

/** The least and the greatest finite value of the arrays. */
function extent(...arrays) {
  let low = Infinity, high = -Infinity;
  for (const values of arrays) {
    for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : [0, 1];
}

function range(start, end) {
  return new Bokeh.Range1d({start, end});
}

function padded([low, high], share, least = 0) {
  const margin = Math.max(share * (high - low), least) || 0.5;
  return [low - margin, high + margin];
}

/** The part of an array, with a row an instant, that belongs to one. */
function rowOf(values, instant, run) {
  const width = values.length / run.instants.length;
  return values.subarray(instant * width, (instant + 1) * width);
}

/** The indices of an instant's rows in a table of users or targets. */
function rowsOf(table, instant) {
  return Array.from({length: table.first[instant + 1] - table.first[instant]}, (_, i) => table.first[instant] + i);
}

/** A titled plot. Its glyphs read columns by the names of their own properties. */
class Panel {
  constructor(run, name, title, height, options = {}) {
    const {colours} = run;
    this.name = name;
    this.title = element("b", {textContent: title});
    this.head = element("div", {className: "head"}, this.title);
    this.body = element("div", {className: "plot"});
    this.body.style.height = `${height}px`;
    this.node = element("div", {className: "panel", id: `explorer-${name}`}, this.head, this.body);
    this.plot = Bokeh.Plotting.figure({
      name, height, sizing_mode: "stretch_width", tools: [], toolbar_location: null, outline_line_color: null,
      min_border_left: 46, min_border_right: 10, ...options,
    });
    for (const axis of [...this.plot.xaxes, ...this.plot.yaxes]) {
      axis.setv({
        axis_line_color: colours.grey, major_tick_line_color: colours.grey, minor_tick_line_color: null,
        major_tick_in: 0, major_tick_out: 4, major_label_text_color: colours.ink, axis_label_text_color: colours.ink,
        axis_label_text_font_style: "normal", axis_label_text_font_size: "12px", axis_label_standoff: 2,
      });
      axis.ticker.desired_num_ticks = this.plot.yaxes.includes(axis) ? 4 : 6;
    }
  }

  /** Adds a glyph, whose `columns` are filled by `set` on what is returned. */
  draw(glyph, columns, look = {}) {
    const source = new Bokeh.ColumnDataSource({data: Object.fromEntries(columns.map((name) => [name, []]))});
    const fields = Object.fromEntries(columns.map((name) => [name, {field: name}]));
    const renderer = this.plot[glyph]({...fields, ...look, source});
    return {renderer, set: (data) => { source.data = data; }};
  }

  key(name, colour, symbol = "━") {
    const swatch = element("i", {textContent: symbol});
    swatch.style.color = colour;
    this.head.append(element("span", {}, swatch, name));
  }

  /** `lines` gives the tooltip's text from the pointer's place (x, y) and the index of the point under it. */
  hover(layer, lines, options = {}) {
    const tooltips = (source, place) => {
      const tip = element("div", {className: "tip", textContent: lines(place).join("\n")});
      tip.style.whiteSpace = "pre";
      return tip;
    };
    this.plot.add_tools(new Bokeh.HoverTool({renderers: [layer.renderer], tooltips, ...options}));
  }

  /** A tooltip anywhere over the plot, through an unseen line across it at height `y`. Returns what moves that line. */
  hoverAlong(from, to, y, lines) {
    const line = this.draw("line", ["x", "y"], {line_alpha: 0});
    const move = (height) => line.set({x: [from, to], y: [height, height]});
    move(y);
    this.hover(line, lines, {mode: "vline", line_policy: "interp"});
    return move;
  }

  azimuthAxis() {
    this.plot.xaxis.axis_label = "azimuth (degrees)";
    const ticker = new Bokeh.FixedTicker({ticks: [-90, -60, -30, 0, 30, 60, 90]});
    this.plot.xaxis.ticker = this.plot.xgrid.ticker = ticker;
  }

  colourBar(color_mapper) {
    const bar = new Bokeh.ColorBar({color_mapper, width: 8, padding: 4, major_tick_line_color: null});
    this.plot.add_layout(bar, "right");
  }

  /** Users as markers in their states' looks. Returns the function that puts their `rows` at places. */
  userMarkers(run) {
    const {users, states} = run;
    const markers = this.draw("scatter", ["x", "y", "marker", "fill_color", "size"], {line_color: "white"});
    let present = [];
    this.hover(markers, ({index}) => userLines(run, present[index]), {limit: 3});
    return (rows, x, y) => {
      const looks = rows.map((row) => states[users.state[row]]);
      const size = rows.length > 60 ? 7 : 11;
      present = rows;
      markers.set({
        x, y, marker: looks.map((look) => look.marker), fill_color: looks.map((look) => look.colour),
        size: looks.map((look) => (look.marker === "star" ? 1.45 * size : size)),
      });
    };
  }
}

function userLines({users, states}, row) {
  const lines = [`${users.names[users.id[row]]}: ${states[users.state[row]].name}`];
  if (Number.isFinite(users.sinr[row])) lines.push(`SINR ${tenths(users.sinr[row])} dB`);
  lines.push(`target ${tenths(users.target[row])} dB`);
  if (Number.isFinite(users.rate[row])) lines.push(`${users.rateTitle}: ${shown(users.rate[row], 3)}`);
  return lines;
}
