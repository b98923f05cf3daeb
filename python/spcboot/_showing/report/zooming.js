// Redraws each figure with Plotly when it first comes into view, from the data of zooming.py.
// The SVG stays underneath, for printing and for readers that run no scripts.
"use strict";
(() => {
  const ABOVE = 8, BELOW = 22, RIGHT = 20, LABEL_WIDTH = 8;
  const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, typesetMath: false };
  const FRAME = { gridcolor: "#e4e7eb", linecolor: "#c5cbd3", mirror: true, zeroline: false };
  const narrow = matchMedia("(max-width: 640px)");

  // Plotly reads some tags in its text.
  const plain = text => text.replace(/[&<>]/g, c => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
  // Plotly would move a number of milliseconds into the reader's time zone, but leaves text alone.
  const clock = ms => new Date(ms).toISOString().slice(0, -1).replace("T", " ");
  const clamp = (value, [low, high]) => Math.min(Math.max(value, low), high);

  class Axis {
    constructor(data) {
      Object.assign(this, data);
      this.places = new Map(data.rows.map((row, place) => [row, place]));
    }
    number(row) { return this.at[this.places.get(row)]; }
    given(number) { return this.timed ? clock(number) : number; }
    taken(x) { return this.timed ? Date.parse(isoOf(x)) : x; }
    x(row) { return this.given(this.number(row)); }

    name(row) {
      const numbered = `${this.noun} ${(this.first + row).toLocaleString("en")}`;
      const label = this.timed ? this.x(row).replace(/(:00)?\.000$/, "")
        : this.labels && plain(this.labels[this.places.get(row)]);
      return label ? `${label}<br>${numbered}` : numbered;
    }

    layout(range, width) {
      const layout = { range: range.map(each => this.given(each)), tickangle: 0 };
      if (!this.ticks) return { ...layout, nticks: Math.max(3, Math.floor(width / 100)) };
      const places = [...this.at.keys()].filter(i => this.at[i] === clamp(this.at[i], range));
      const longest = places.reduce((most, i) => Math.max(most, this.ticks[i].length), 1);
      const count = Math.max(1, Math.floor(width / (LABEL_WIDTH * (longest + 3))));
      const every = Math.ceil(places.length / count);
      const shown = places.filter((_, i) => i % every === every >> 1);
      const ticktext = shown.map(i => plain(this.ticks[i]));
      return { ...layout, tickvals: shown.map(i => this.at[i]), ticktext };
    }
  }

  function isoOf(time) {
    const [day, hour = ""] = time.split(" ");
    return `${day}T${hour}${"00:00:00".slice(hour.length)}Z`;
  }

  function points(mark, axis, panel) {
    const begins = new Set(mark.begins), x = [], y = [], text = [];
    mark.rows.forEach((row, i) => {
      if (i && begins.has(i)) [x, y, text].forEach(each => each.push(null));
      const value = mark.is_valued ? mark.values[i] : "";
      x.push(axis.x(row));
      y.push(clamp(mark.values[i], panel.range));
      text.push(`<b>${`${plain(mark.name)} ${value}`.trim()}</b><br>${axis.name(row)}`);
    });
    const marker = { color: mark.colour, size: mark.size };
    return { x, y, text, marker, hoverinfo: "text", cliponaxis: true };
  }

  const lines = (x, y, color, width, dash) =>
    ({ x, y, mode: "lines", line: { color, width, dash }, hoverinfo: "skip" });

  const TRACES = {
    curve: (mark, axis, panel) => ({
      ...points(mark, axis, panel),
      mode: mark.size ? "lines+markers" : "lines",
      line: { color: mark.colour, width: 1.2 },
    }),
    dots: (mark, axis, panel) => ({ ...points(mark, axis, panel), mode: "markers" }),
    level: (mark, axis) => lines(
      axis.range.map(each => axis.given(each)), [mark.value, mark.value],
      mark.colour, 1.2, mark.dashed ? "5px,4px" : "solid"),
    flags: (mark, axis, panel) => lines(
      mark.rows.flatMap(row => [axis.x(row), axis.x(row), null]),
      mark.rows.flatMap(() => [...panel.range, null]), mark.colour, 1, "3px,4px"),
    bars: (mark, axis) => {
      const edges = mark.rows.map(row => axis.number(row)), short = x => +x.toPrecision(6);
      return {
        type: "bar", x: edges.slice(0, -1), y: mark.values, offset: 0, width: edges[1] - edges[0],
        hovertext: mark.values.map(
          (count, i) => `<b>${count}</b><br>from ${short(edges[i])} to ${short(edges[i + 1])}`),
        hoverinfo: "text",
        marker: { color: `${mark.colour}4d`, line: { color: mark.colour, width: 1 } },
      };
    },
    bands: (mark, axis, panel) => {
      const [low, high] = mark.levels, x = [], y = [];
      for (let i = 0; i < mark.rows.length; i += 2) {
        const [left, right] = [axis.x(mark.rows[i]), axis.x(mark.rows[i + 1])];
        x.push(left, right, right, left, left, null);
        y.push(low, low, high, high, low, null);
      }
      const hover = panel.lanes && { hoverinfo: "text", hoveron: "fills", text: plain(mark.name) };
      return { ...lines(x, y, mark.colour, 2), fill: "toself", fillcolor: mark.colour, ...hover };
    },
  };

  // When zoomed, the vertical scale closes in on the readings in view and on the limits.
  function heightsIn(panel, axis, range) {
    let low = Infinity, high = -Infinity;
    for (const mark of range === axis.range ? [] : panel.marks) {
      const inView = (_, i) => axis.number(mark.rows[i]) === clamp(axis.number(mark.rows[i]), range);
      const values = mark.type === "curve" ? mark.values.filter(inView) : [];
      for (const value of mark.type === "level" ? [mark.value] : values) {
        [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    if (panel.log) return panel.range.map(Math.log10);
    const margin = 0.06 * (high - low);
    return high > low ? [low - margin, high + margin].map(y => clamp(y, panel.range)) : panel.range;
  }

  function layoutOf(panel, axis, range, box, isLast) {
    const left = parseFloat(getComputedStyle(box.closest("figure")).paddingLeft);
    const below = isLast ? BELOW : ABOVE;
    const lanes = panel.lanes && {
      tickvals: panel.lanes.map(([at]) => at),
      ticktext: panel.lanes.map(([, name]) => plain(name)),
      ticklabelposition: narrow.matches ? "inside" : "outside",
    };
    return {
      width: left + box.clientWidth + RIGHT - 4,
      height: ABOVE + box.clientHeight + below,
      margin: { l: left, r: RIGHT - 4, t: ABOVE, b: below, autoexpand: false },
      font: { family: getComputedStyle(box).fontFamily, size: 12, color: "#59636e" },
      paper_bgcolor: "#0000",
      showlegend: false,
      hovermode: "closest",
      hoverdistance: 40,
      hoverlabel: { bgcolor: "#fff", bordercolor: "#59636e", font: { color: "#1f2328" } },
      xaxis: {
        ...FRAME, ...axis.layout(range, box.clientWidth), showticklabels: isLast,
        type: axis.timed ? "date" : "linear", exponentformat: "none",
        tickformatstops: axis.timed ? TIME_FORMATS : [],
      },
      yaxis: {
        ...FRAME, ...lanes, fixedrange: true, nticks: 6, exponentformat: "e", minexponent: 9,
        type: panel.log ? "log" : "linear", range: heightsIn(panel, axis, range),
        ...(panel.log && { tickvals: [...Array(40).keys()].map(power => 10 ** (power - 9)) }),
      },
    };
  }

  const TIME_FORMATS = [
    [999, "%H:%M:%S.%L"], [59999, "%H:%M:%S"], [86399999, "%-d %b %H:%M"], [2419199999, "%-d %b"],
    ["M11", "%b %Y"], [null, "%Y"],
  ].map(([longest, value]) => ({ dtickrange: [null, longest], value }));

  async function draw(figure) {
    const data = JSON.parse(figure.querySelector("script").textContent), axis = new Axis(data.axis);
    const boxes = [...figure.querySelectorAll(".panel")];
    const plots = boxes.map(box => box.appendChild(document.createElement("div")));
    const traces = data.panels.map(
      panel => panel.marks.map(mark => TRACES[mark.type](mark, axis, panel)));
    const caption = figure.querySelector("figcaption");
    caption.append(" · drag across to zoom");
    const reset = caption.appendChild(document.createElement("button"));
    let range = axis.range;

    function show(wanted) {
      range = wanted;
      reset.hidden = range === axis.range;
      return Promise.all(data.panels.map((panel, i) => Plotly.react(
        plots[i], traces[i], layoutOf(panel, axis, range, boxes[i], i === boxes.length - 1), CONFIG)));
    }

    plots.forEach(plot => plot.className = "zoomable");
    await show(range);
    boxes.forEach(box => box.classList.add("drawn"));
    reset.textContent = "Show all";
    reset.onclick = figure.ondblclick = () => show(axis.range);
    for (const plot of plots) {
      plot.on("plotly_relayout", () => show(plot.layout.xaxis.range.map(x => axis.taken(x))));
    }
    new ResizeObserver(() => boxes[0].clientWidth && show(range)).observe(boxes[0]);
  }

  const watcher = new IntersectionObserver(entries => {
    for (const { target } of entries.filter(entry => entry.isIntersecting)) {
      watcher.unobserve(target);
      draw(target);
    }
  }, { rootMargin: "300px" });
  document.querySelectorAll("figure").forEach(figure => watcher.observe(figure));
})();
