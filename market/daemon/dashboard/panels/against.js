// A fork against its parent: running totals, and the gap between them.

import { call } from "../api.js";
import { $, element, key, write } from "../page.js";
import { DAY, moment, money, number, span } from "../words.js";
import { AMOUNT, liveChart } from "./charts.js";

const FIGURES = { welfare: "Welfare", traffic_gained: "Value of traffic gained", lease_hours: "Lease-hours", handoffs: "Handoffs" };
const MONEY = ["welfare", "traffic_gained"];
const FORK = "#0072b2", PARENT = "#8a94a0", LEAST_REST = 1000;
const x = { field: "day", type: "quantitative", scale: { domain: { expr: "span" }, nice: false }, axis: { title: null, grid: false, ticks: true, tickCount: 5, format: "~r" } };
let figure = "welfare", latest, currency;

function chart(title, keys, mark, encoding) {
  const heading = element("h2"), plot = element("div", { className: "plot", role: "img", ariaLabel: title });
  $("#against-body").append(element("div", { className: "chart" }, element("div", { className: "card-title" }, heading, element("div", { className: "legend" }, ...keys)), plot));
  heading.append(title, element("small", {}, "by days passed"));
  return liveChart(plot, [{ data: { name: "totals" }, mark, encoding: { x, y: AMOUNT, ...encoding } }]);
}

const drawTotals = chart("Total", [key(FORK, "fork"), key(PARENT, "parent")], { type: "line" }, { color: { field: "colour", scale: null }, detail: { field: "colour" } });
const drawGap = chart("Fork less parent", [], { type: "area", color: `${FORK}30`, line: { color: FORK } });

const rows = Object.entries(FIGURES).map(([name, words]) => {
  const button = element("button", { onclick: () => draw(latest, name) }, words), cells = [1, 2, 3].map(() => element("td"));
  $("#against tbody").append(element("tr", {}, element("th", { scope: "row" }, button), ...cells));
  return { name, button, cells };
});

function draw(totals, chosen = figure) {
  [latest, figure] = [totals, chosen];
  const { time, fork, parent } = totals, days = time.map((seconds) => seconds / DAY);
  // Sums of the same hours in another order may differ in their last digits.
  const gap = (name, place) => Number((fork[name].at(place) - parent[name].at(place)).toFixed(6));
  for (const { name, button, cells } of rows) {
    button.ariaPressed = name === figure;
    const amount = MONEY.includes(name) ? (value) => money(value, currency) : number;
    const texts = [amount(fork[name].at(-1)), amount(parent[name].at(-1)), (gap(name, -1) > 0 ? "+" : "") + amount(gap(name, -1))];
    cells.forEach((cell, place) => write(cell, texts[place]));
  }
  const line = (values, colour) => days.map((day, place) => ({ day, value: values[place], colour })), whole = [days[0], Math.max(days.at(-1), days[0] + 1)];
  drawTotals(whole, { totals: [...line(parent[figure], PARENT), ...line(fork[figure], FORK)] });
  drawGap(whole, { totals: line(days.map((_, place) => gap(figure, place))) });
  for (const unit of document.querySelectorAll("#against .chart small")) write(unit, `${currency && MONEY.includes(figure) ? `${currency}, ` : ""}by days passed`);
  write($("#against-span"), time[0] ? `from ${moment(time[0])} to ${moment(time.at(-1))}` : `over the first ${span(time.at(-1))}`);
}

export class ParentPanel {
  constructor(path) {
    Object.assign(this, { path, notBefore: 0 });
  }

  close() {
    this.closed = $("#against").hidden = true;
  }

  /** It asks again only if either run has moved, and seldom enough to leave their workers in peace. */
  async show(fork, parent, unit) {
    const renamed = unit !== currency; // The view, which names it, may come after the totals.
    currency = unit;
    if (renamed && latest) draw(latest);
    const standing = String([fork.time, fork.status, fork.ended, parent?.time, parent?.status]), began = performance.now();
    // Totals from before the end would pass for the last, so they go at once and are asked for again.
    const ended = Boolean(fork.ended) || fork.progress === 1, turned = ended !== this.ended;
    if (!turned && (standing === this.standing || began < this.notBefore)) return;
    const mine = (this.asking = {});
    Object.assign(this, { ended, notBefore: Infinity });
    if (turned) this.tell(null, "Adding up…");
    let totals, caption;
    try {
      totals = await call("GET", `${this.path}/against-parent`);
      const behind = fork.time - totals.reached > DAY || (fork.time > totals.reached && parent?.status !== "running");
      const lag = behind ? `The parent stands at ${moment(totals.reached)}, so no more can be compared. ` : "";
      caption = `${lag}This is one seed: to tell a policy's effect from luck, start a study.`;
    } catch (error) {
      caption = error.status === 404 ? "The parent has been deleted." : error.message;
      this.gone = error.status === 404;
    }
    if (mine !== this.asking) return;
    this.standing = totals || this.gone ? standing : null;
    this.notBefore = performance.now() + Math.min(LEAST_REST + 10 * (performance.now() - began), 5 * LEAST_REST);
    this.tell(totals?.time.length > 1 ? totals : null, caption);
  }

  tell(totals, caption) {
    if (this.closed) return;
    $("#against").hidden = false;
    $("#against-body").hidden = $("#against-span").hidden = !totals;
    write($("#against-caption"), caption);
    if (totals) draw(totals);
  }
}
