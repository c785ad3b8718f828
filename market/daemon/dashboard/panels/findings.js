// A finished study of any kind: its answer, and the main figures of its report.

import { call } from "../api.js";
import { noteInFieldNames } from "../forms/start.js";
import { $, element, tile } from "../page.js";
import { embed } from "./charts.js";

const NARROW = 440;
const showAnswer = (paragraphs) => $("#answer").replaceChildren(...paragraphs.flatMap((text) => text.split("\n")).map((text) => element("p", {}, noteInFieldNames(text))));

export class Findings {
  constructor(path) {
    Object.assign(this, { path, charts: [] });
  }

  close() {
    this.closed = $("#findings").hidden = true;
    for (const chart of this.charts) chart.then((drawn) => drawn?.finalize());
  }

  /** The summary's answer stands until the rest has come. */
  async show(summary) {
    if (this.asked) return;
    this.asked = true;
    $("#findings").hidden = false;
    showAnswer([summary.answer]);
    $("#study-tiles").replaceChildren();
    $("#figures").replaceChildren(element("p", { className: "quiet" }, "Drawing the figures…"));
    const view = await call("GET", `${this.path}/view`).catch((error) => error);
    if (this.closed) return;
    if (view instanceof Error) return $("#figures").replaceChildren(element("p", { className: "alert" }, `The figures cannot be drawn: ${view.message}`));
    showAnswer(view.answer);
    $("#study-tiles").replaceChildren(...Object.entries(view.tiles).map((words) => tile(...words)));
    const plots = view.figures.map(() => element("div"));
    $("#figures").replaceChildren(...view.figures.map(({ title, caption }, place) => (
      element("figure", { className: "card" }, element("h2", {}, title), plots[place], element("figcaption", { className: "quiet" }, caption))
    )));
    this.charts = view.figures.map(({ narrow, wide }, place) => embed(plots[place], plots[place].clientWidth < NARROW ? narrow : wide));
  }
}
