// The last week of a run, hour by hour, as lines.

import { element, key } from "./page.js";
import { DAY, HOUR, brief, number, timeOfDay, weekday } from "./words.js";

const LEFT = 38, RIGHT = 6, TOP = 10, BOTTOM = 18;

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

/** Round values from zero or below to the highest or above. */
function levels(values) {
  const low = Math.min(0, ...values), high = Math.max(0, ...values), rough = (high - low || 1) / 3;
  const power = 10 ** Math.floor(Math.log10(rough)), step = power * [1, 2, 2.5, 5, 10].find((each) => each * power >= rough * 0.999);
  const first = Math.floor(low / step), last = Math.max(Math.ceil(high / step), first + 1);
  return Array.from({ length: last - first + 1 }, (_, place) => (first + place) * step);
}

export class Chart {
  /** Each line is [name, colour, (hourly, hour) => value or null]. */
  constructor(title, unit, lines) {
    this.lines = lines;
    this.svg = shape("svg", { role: "img", "aria-label": `${title} by the hour` });
    this.legend = element("div", { className: "legend" });
    this.plot = element("div", { className: "plot" }, this.svg);
    const heading = element("div", { className: "card-title" }, element("h2", {}, title, element("small", {}, unit)), this.legend);
    this.card = element("div", { className: "card chart" }, heading, this.plot);
    new ResizeObserver(() => this.view && this.show(this.view)).observe(this.plot);
  }

  show(view) {
    this.view = view;
    const { hourly } = view, { clientWidth: width, clientHeight: height } = this.plot;
    const series = this.lines.map(([, , value]) => hourly.time.map((_, hour) => value(hourly, hour)));
    const marks = levels(series.flat().filter((value) => value !== null));
    const start = hourly.time[0] ?? 0, end = Math.max(view.time, start + DAY);
    const x = (time) => LEFT + ((width - LEFT - RIGHT) * (time - start)) / (end - start);
    const y = (value) => TOP + ((height - TOP - BOTTOM) * (marks.at(-1) - value)) / (marks.at(-1) - marks[0]);
    const parts = marks.flatMap((mark) => [
      shape("path", { d: `M${LEFT} ${y(mark)}H${width - RIGHT}`, stroke: mark ? "#edf0f3" : "#c5ccd4" }),
      shape("text", { x: LEFT - 6, y: y(mark) + 4, "text-anchor": "end" }, brief(mark + 0)),
    ]);
    const step = end - start > 2 * DAY ? DAY : 6 * HOUR;
    for (let time = Math.ceil(start / step) * step; x(time) < width - 30; time += step) {
      const name = time % DAY ? timeOfDay(time) : weekday(time, view.first_weekday);
      parts.push(shape("path", { d: `M${x(time)} ${height - BOTTOM}v12`, stroke: "#dde3e9" }), shape("text", { x: x(time) + 4, y: height - 4 }, name));
    }
    for (const event of view.events.filter(({ time, until }) => until >= start && time <= view.time)) {
      const from = x(Math.max(event.time, start)), across = Math.max(x(Math.min(event.until, view.time)) - from, 1.5);
      parts.push(shape("rect", { x: from, y: TOP, width: across, height: Math.max(height - TOP - BOTTOM, 0), fill: event.kind === "crowd" ? "#d55e0022" : "#8a94a0" }));
    }
    for (const [line, values] of series.entries()) {
      const point = (value, hour) => `${x(hourly.time[hour] + (hourly.hours[hour] * HOUR) / 2).toFixed(1)} ${y(value).toFixed(1)}`;
      const d = values.map((value, hour) => (value === null ? "" : (values[hour - 1] ?? null) === null ? `M${point(value, hour)}h0` : `L${point(value, hour)}`)).join("");
      parts.push(shape("path", { d, fill: "none", stroke: this.lines[line][1], "stroke-width": 1.7, "stroke-linejoin": "round", "stroke-linecap": "round" }));
    }
    this.svg.replaceChildren(...parts);
    const latest = (values) => ((values.at(-1) ?? null) === null ? "" : ` ${number(values.at(-1))}`);
    this.legend.replaceChildren(...this.lines.map(([name, colour], line) => key(colour, name + latest(series[line]))));
  }
}
