// The last week of a run, hour by hour, in Vega-Lite.

import { $, element, key, write } from "../page.js";
import { DAY, HOUR, number } from "../words.js";
import { AMOUNT, liveChart } from "./charts.js";

const BANDS = { crowd: "#d55e0022", incumbent: "#5d4a9c22" };

function describe(colours) {
  const time = { type: "temporal", scale: { type: "utc", domain: { expr: "span" } }, title: null };
  const axis = { grid: false, ticks: true, tickCount: 6, labelExpr: "utcFormat(datum.value, utchours(datum.value) ? '%H:%M' : '%a')" };
  const events = {
    data: { name: "events" },
    mark: { type: "rect", clip: true, strokeWidth: 1.5 },
    encoding: { x: { field: "from", ...time, axis }, x2: { field: "to" }, fill: { field: "band", scale: null }, stroke: { field: "edge", scale: null } },
  };
  const lines = {
    data: { name: "hours" },
    mark: { type: "line", strokeCap: "round" },
    encoding: {
      x: { field: "time", ...time, axis },
      y: AMOUNT,
      color: { field: "line", scale: { domain: [...colours.keys()], range: colours }, legend: null },
    },
  };
  return [events, lines];
}

/** In `unit`, ¤ stands for the currency. Each line is [name, colour, (hourly, hour) => value or null]. Returns its card, and a function that shows a view. */
export function hourlyChart(title, unit, lines) {
  const legend = element("div", { className: "legend" }), plot = element("div", { className: "plot", role: "img", ariaLabel: `${title} by the hour` });
  const heading = element("div", { className: "card-title" }, element("h2", {}, title, element("small")), legend);
  const draw = liveChart(plot, describe(lines.map(([, colour]) => colour)));

  function show(view) {
    const { hourly } = view, start = hourly.time[0] ?? 0;
    write($("small", heading), unit.replace("¤", () => view.currency ?? "").trim());
    const date = (time) => (time + (4 + view.first_weekday) * DAY) * 1000; // 5 January 1970 was a Monday.
    const series = lines.map(([, , value], line) => hourly.time.map((time, hour) => ({ line, time: date(time + (hourly.hours[hour] * HOUR) / 2), value: value(hourly, hour) })));
    const events = view.events.filter(({ time, until }) => until >= start && time <= view.time)
      .map(({ time, until, kind }) => ({ from: date(time), to: date(Math.min(until, view.time)), band: BANDS[kind] ?? "#8a94a018", edge: BANDS[kind] ?? "#8a94a0" }));
    const last = (points) => ((points.at(-1)?.value ?? null) === null ? "" : ` ${number(points.at(-1).value)}`);
    legend.replaceChildren(...lines.map(([name, colour], line) => key(colour, name + last(series[line]))));
    draw([date(start), date(Math.max(view.time, start + DAY))], { hours: series.flat(), events });
  }
  return { card: element("div", { className: "card chart" }, heading, plot), show };
}
