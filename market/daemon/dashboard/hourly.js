// The last week of a run, hour by hour, in Vega-Lite.

import { element, key } from "./page.js";
import { DAY, HOUR, number } from "./words.js";

// The page does not wait for it: the first time, the daemon takes seconds to make it.
const library = import("/static/vega.js");

function describe(colours) {
  const time = { type: "temporal", scale: { type: "utc", domain: { expr: "span" } }, title: null };
  const axis = { grid: false, ticks: true, tickCount: 6, labelExpr: "utcFormat(datum.value, utchours(datum.value) ? '%H:%M' : '%a')" };
  const events = {
    data: { name: "events" },
    mark: { type: "rect", clip: true, strokeWidth: 1.5 },
    encoding: { x: { field: "from", ...time, axis }, x2: { field: "to" }, fill: { value: "#d55e0022" }, stroke: { field: "edge", scale: null } },
  };
  const lines = {
    data: { name: "hours" },
    mark: { type: "line", strokeCap: "round" },
    encoding: {
      x: { field: "time", ...time, axis },
      y: { field: "value", type: "quantitative", axis: { title: null, tickCount: 3, minExtent: 34, labelExpr: "format(datum.value, abs(datum.value) < 1000 ? '~r' : '~s')" } },
      color: { field: "line", scale: { domain: [...colours.keys()], range: colours }, legend: null },
    },
  };
  return { params: [{ name: "span", value: [0, 1] }], width: 300, height: 110, autosize: { type: "fit", contains: "padding" }, layer: [events, lines] };
}

/** Each line is [name, colour, (hourly, hour) => value or null]. Returns its card, and a function that shows a view. */
export function hourlyChart(title, unit, lines) {
  const legend = element("div", { className: "legend" }), plot = element("div", { className: "plot", role: "img", ariaLabel: `${title} by the hour` });
  const heading = element("div", { className: "card-title" }, element("h2", {}, title, element("small", {}, unit)), legend);
  // With `ast`, expressions are interpreted, since the page's policy forbids eval. It forbids inline styles too.
  const options = { mode: "vega-lite", ast: true, renderer: "svg", actions: false, defaultStyle: false, tooltip: false, logLevel: 1 };
  let drawn = library.then(({ config }) => vegaEmbed(plot, describe(lines.map(([, colour]) => colour)), { config, ...options })), latest;

  function show(view) {
    latest = view;
    const { hourly } = view, start = hourly.time[0] ?? 0;
    const date = (time) => (time + (4 + view.first_weekday) * DAY) * 1000; // 5 January 1970 was a Monday.
    const series = lines.map(([, , value], line) => hourly.time.map((time, hour) => ({ line, time: date(time + (hourly.hours[hour] * HOUR) / 2), value: value(hourly, hour) })));
    const events = view.events.filter(({ time, until }) => until >= start && time <= view.time)
      .map(({ time, until, kind }) => ({ from: date(time), to: date(Math.min(until, view.time)), edge: kind === "crowd" ? "#d55e0022" : "#8a94a0" }));
    const last = (points) => ((points.at(-1)?.value ?? null) === null ? "" : ` ${number(points.at(-1).value)}`);
    legend.replaceChildren(...lines.map(([name, colour], line) => key(colour, name + last(series[line]))));
    drawn = drawn.then(async (chart) => {
      if (view !== latest || !plot.clientWidth) return chart;
      chart.view.signal("span", [date(start), date(Math.max(view.time, start + DAY))]).data("hours", series.flat()).data("events", events);
      await chart.view.width(plot.clientWidth).height(plot.clientHeight).resize().runAsync();
      return chart;
    });
  }
  new ResizeObserver(() => latest && show(latest)).observe(plot);
  return { card: element("div", { className: "card chart" }, heading, plot), show };
}
