// One run or study: its heading, its controls, and the stream that keeps them fresh.

import { call, get, post } from "./api.js";
import { askToConfirm, askToFork, askToInject, offerFiles, showPaces } from "./forms.js";
import { SiteMap } from "./map.js";
import { $, element, tell, write } from "./page.js";
import { showPanels } from "./panels.js";
import { counted, moment, percent, policy, span, weekday } from "./words.js";

export class JobPage {
  constructor(place, onChange, onDelete) {
    Object.assign(this, { place, onChange, path: `/api/${place}` });
    const act = (verb, body) => async () => {
      tell($("#refusal"), "");
      try {
        const job = await post(`${this.path}/${verb}`, body?.());
        if (!this.stream) this.reconnect(job);
      } catch (error) {
        if (!this.closed) tell($("#refusal"), error.message);
      }
    };
    const pace = () => ({ pace: Number($("#pace").value) || null });
    $("#pause").onclick = act("pause");
    $("#resume").onclick = act("resume", () => (this.job.kind === "run" ? pace() : undefined));
    $("#pace").onchange = () => ["running", "queued"].includes(this.job.status) && act("resume", pace)();
    $("#inject").onclick = () => askToInject(this.path, this.map);
    $("#fork").onclick = () => askToFork(this.path, this.job, this.view);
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
      if (sites) this.map = new SiteMap(sites, (spot) => askToInject(this.path, this.map, spot));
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
    this.map?.close();
    $("#job").hidden = true;
  }

  take(job) {
    if (job.pace !== this.job?.pace) showPaces($("#pace"), job.pace);
    this.job = job;
    $("#job").hidden = false;
    this.showHeading();
    this.showControls();
    this.showNotes();
    tell($("#message"), this.message());
    $("#market").hidden = !(this.view && this.map);
    if (this.view && this.map) {
      this.map.show(this.view, !job.ended);
      showPanels(this.view, job.summary ?? this.view.summary, this.map.sites.providers);
    }
    this.onChange();
  }

  showHeading() {
    const { job, view, map } = this, run = job.kind === "run";
    write($("#name"), job.name);
    write($("#status"), job.status);
    $("#status").className = `badge ${job.status}`;
    const today = view ? ` (${weekday(job.time, view.first_weekday)})` : "";
    write($("#clock"), !run ? `Study, ${percent(job.progress)} done` : job.ended ? `${span(job.time)} simulated` : moment(job.time) + today);
    const length = job.horizon ? `${percent(job.progress)} of ${span(job.horizon)}` : "without end";
    const about = [run && job.status !== "finished" && length, map && counted(map.sites.total, "site"), view && policy(view.auction), job.id];
    write($("#about"), about.filter(Boolean).join(" · "));
    Object.assign($("#parent"), { hidden: !job.parent, href: `#runs/${job.parent}` });
    Object.assign($("#progress"), { hidden: run && !job.horizon, value: job.progress });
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
      cancel: !job.ended,
      delete: job.ended,
    };
    for (const [id, wanted] of Object.entries(shown)) $(`#${id}`).hidden = !wanted;
    write($("#resume"), job.status === "failed" ? "Try again" : "Resume");
  }

  showNotes() {
    const { error, kind } = this.job, list = $("#notes ul"), warns = (note) => note.startsWith("Warning: ");
    const notes = this.job.notes.filter((note) => !warns(note)), quiet = this.view?.quiet;
    tell($("#warnings"), this.job.notes.filter(warns).join("\n"));
    tell($("#quiet"), quiet && `${this.view.summary.trading_rounds ? "Little" : "Nothing"} ${this.job.ended ? "was" : "has been"} traded. ${quiet}`);
    tell($("#failure"), error && `The ${kind} failed: ${error}`);
    $("#notes").hidden = !notes.length;
    write($("#notes summary"), counted(notes.length, "note"));
    if (list.textContent !== notes.join("")) list.replaceChildren(...notes.map((note) => element("li", {}, note)));
  }

  /** What stands in place of the market when there is none to show. */
  message() {
    const { kind, status, summary } = this.job;
    if (status === "queued") return "Waiting for a free worker. Pausing another run frees one.";
    if (this.view || status === "failed") return "";
    if (kind === "study") return summary?.answer ?? (status === "running" ? "The study is running. Its answer will stand here." : `The study is ${status}.`);
    if (status === "running") return "Setting up the market. The first run after installing also compiles its kernels, which takes about a minute.";
    return summary ? "" : `The run is ${status}, and has nothing to show.`;
  }
}
