// One run or study: its heading, its controls, and the stream that keeps them fresh.

import { call, get, post } from "./api.js";
import { askToConfirm } from "./forms/dialogs.js";
import { askToStart, noteInFieldNames } from "./forms/start.js";
import { askToFork, askToInject, offerFiles } from "./forms/steering.js";
import { MarketMap } from "./map/market.js";
import { $, element, tell, write } from "./page.js";
import { ParentPanel } from "./panels/against.js";
import { Findings } from "./panels/findings.js";
import { showPanels } from "./panels/market.js";
import { SitePanel } from "./panels/site.js";
import { DAY, askedFor, counted, isWarning, moment, percent, policy, showPaces, span, timeOfDay, weekday } from "./words.js";

export class JobPage {
  constructor(place, onChange, onDelete) {
    Object.assign(this, { place, onChange, path: `/api/${place}` });
    Object.assign(this, { against: new ParentPanel(this.path), findings: new Findings(this.path) });
    const act = (verb, body) => async () => {
      tell($("#refusal"), "");
      try {
        const job = await post(`${this.path}/${verb}`, body?.());
        if (!this.stream) this.reconnect(job);
      } catch (error) {
        if (!this.closed) tell($("#refusal"), noteInFieldNames(error.message));
      }
    };
    const pace = () => ({ pace: Number($("#pace").value) || null });
    $("#pause").onclick = act("pause");
    $("#resume").onclick = act("resume", () => (this.job.kind === "run" ? pace() : undefined));
    $("#pace").onchange = () => ["running", "queued"].includes(this.job.status) && act("resume", pace)();
    $("#inject").onclick = () => askToInject(this.path, this.map);
    $("#fork").onclick = () => askToFork(this.path, this.job, this.view);
    $("#again").onclick = () => askToStart(this.job.kind, this.job);
    $("#download").onclick = () => offerFiles(this.path, this.job).catch((error) => tell($("#refusal"), error.message));
    $("#report").href = `${this.path}/report`;
    $("#cancel").onclick = () => askToConfirm("Cancel", this.job, "It cannot be resumed. A run keeps its results up to now.", () => post(`${this.path}/cancel`));
    $("#delete").onclick = () => askToConfirm("Delete", this.job, "Its folder and all its results are removed for good.", () => call("DELETE", this.path).then(onDelete));
    tell($("#refusal"), "");
    this.reconnect();
  }

  /** `listed` is the job as the list has it: a job that has ended may be resumed from elsewhere. */
  async reconnect(listed) {
    const settled = this.missing || (this.job?.ended && (!listed || listed.status === this.job.status));
    if (this.stream || this.connecting || settled) return;
    this.connecting = true;
    try {
      const job = await get(this.path);
      const sites = job.kind === "run" && !this.map ? await get(`${this.path}/map`).catch(() => null) : null;
      if (this.closed) return;
      if (sites) {
        this.map = new MarketMap(sites, (spot) => askToInject(this.path, this.map, spot), (name) => this.site.find(name));
        this.site = new SitePanel(this.path, this.map);
      }
      this.take(job);
      this.listen();
    } catch (error) {
      this.missing = error.status === 404;
      if (this.missing && !this.closed) {
        $("#missing").hidden = false;
        $("#job").hidden = true;
      }
    } finally {
      this.connecting = false;
    }
  }

  listen() {
    this.stream = new EventSource(`${this.path}/stream`);
    this.stream.addEventListener("view", (event) => (this.view = JSON.parse(event.data)));
    this.stream.addEventListener("status", (event) => this.take(JSON.parse(event.data)));
    this.stream.onerror = () => this.hangUp();
  }

  hangUp() {
    this.stream?.close();
    this.stream = null;
  }

  close() {
    this.closed = true;
    this.hangUp();
    for (const part of [this.site, this.map, this.against, this.findings]) part?.close();
    $("#job").hidden = true;
  }

  take(job) {
    if (job.pace !== this.job?.pace) showPaces($("#pace"), job.pace);
    this.job = job;
    $("#job").hidden = false;
    this.showHeading();
    this.showOrigin();
    this.showControls();
    this.showNotes();
    tell($("#message"), this.message());
    $("#market").hidden = !(this.view && this.map);
    if (this.view && this.map) {
      this.map.show(this.view, !job.ended);
      showPanels(this.view, job.summary ?? this.view.summary, this.map.sites.providers, job.ended);
      this.site.follow(job);
    }
    if (job.kind === "study" && job.summary) this.findings.show(job.summary);
    this.onChange();
  }

  /** `runs` are those that the list has, among which a fork looks for its parent. */
  compare(runs) {
    if (this.job?.parent) this.against.show(this.job, runs.find((run) => run.id === this.job.parent), this.view?.currency);
  }

  showHeading() {
    const { job, view, map } = this, run = job.kind === "run";
    write($("#name"), job.name);
    write($("#status"), job.status);
    $("#status").className = `badge ${job.status}`;
    const today = view ? ` (${weekday(job.time, view.first_weekday)})` : "";
    write($("#clock"), !run ? job.summary ? `Study of ${counted(job.summary.runs, "run")}` : job.stage ?? "Study" : job.ended ? `${span(job.time)} simulated` : moment(job.time) + today);
    const length = job.horizon ? `${percent(job.progress)} of ${span(job.horizon)}` : "without end";
    const last = !job.ended && Number.isInteger(view?.last_round) ? `last round ${view.time - view.last_round < DAY ? `at ${timeOfDay(view.last_round)}` : `on ${moment(view.last_round)}`}` : "";
    const term = !job.ended && view?.term_end > view?.time && `term ends on ${moment(view.term_end)}`;
    const about = [run && job.status !== "finished" && length, map && counted(map.sites.total, "site"), view && policy(view), last, term, job.id];
    write($("#about"), about.filter(Boolean).join(" · "));
    Object.assign($("#parent"), { hidden: !job.parent, href: `#runs/${job.parent}` });
    Object.assign($("#progress"), { hidden: run && !job.horizon, value: job.progress });
  }

  showOrigin() {
    const { job } = this, asked = askedFor(job), seed = Number.isInteger(job.seed) ? ` ${job.kind === "run" ? "Seed" : "Seeds drawn from"} ${job.seed}.` : "";
    tell($("#asked"), job.asked && `Asked for: ${[...(job.parent ? ["a fork"] : []), ...asked].join(" · ")}.${seed}`);
    tell($("#provenance"), (job.summary?.provenance ?? job.provenance).join(" "));
  }

  showControls() {
    const { job } = this, live = job.kind === "run" && !job.ended;
    const shown = {
      pace: live,
      pause: ["running", "queued"].includes(job.status),
      resume: ["paused", "failed"].includes(job.status),
      inject: live && this.map,
      fork: job.kind === "run" && this.view,
      report: job.summary,
      again: job.asked && !job.parent,
      cancel: !job.ended,
      delete: job.ended,
    };
    const focused = document.activeElement;
    for (const [id, wanted] of Object.entries(shown)) $(`#${id}`).hidden = !wanted;
    // Pause gives way to Resume, and the keyboard should not lose its place.
    if (focused.matches(".controls [hidden]")) $(".controls :is(button, a):not([hidden])").focus();
    write($("#resume"), job.status === "failed" ? "Try again" : "Resume");
  }

  showNotes() {
    const { error, kind, summary } = this.job, list = $("#notes ul"), quiet = this.view?.quiet;
    const all = [...new Set([...this.job.notes, ...(summary?.notes ?? [])])].map(noteInFieldNames), notes = all.filter((note) => !isWarning(note));
    tell($("#warnings"), all.filter(isWarning).join("\n"));
    tell($("#quiet"), quiet && `${this.view.summary.trading_rounds ? "Little" : "Nothing"} ${this.job.ended ? "was" : "has been"} traded. ${quiet}`);
    tell($("#failure"), error && `The ${kind} failed: ${noteInFieldNames(error)}`);
    $("#notes").hidden = !notes.length;
    write($("#notes summary"), counted(notes.length, "note"));
    if (list.textContent !== notes.join("")) list.replaceChildren(...notes.map((note) => element("li", {}, note)));
  }

  /** What stands in place of the market when there is none to show. */
  message() {
    const { kind, status, summary, notes } = this.job;
    if (status === "queued") return "Waiting for a free worker. Pausing another run frees one.";
    if (this.view || status === "failed") return "";
    const cost = noteInFieldNames(notes.find((note) => note.startsWith("This takes ")) ?? "");
    if (kind === "study") return summary ? "" : status === "running" ? `The study is running, and its answer will stand here. ${cost}` : `The study is ${status}.`;
    if (status === "running") return "Setting up the market. The first run after installing also compiles its kernels, which takes about a minute.";
    return summary ? "" : `The run is ${status}, and has nothing to show.`;
  }
}
