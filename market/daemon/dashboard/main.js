// The frame: the connection, the list of jobs, and which one is open.

import { address, get, post } from "./api.js";
import { ask } from "./forms/dialogs.js";
import { askToStart } from "./forms/start.js";
import { JobPage } from "./job.js";
import { $, element, tell, write } from "./page.js";
import { askedFor, percent, span } from "./words.js";

const LISTED = 200;
const links = new Map(), phrases = new Map();
let open = null, jobs = null, greeted = false;

/** Among jobs of one name: when it was started, and what not all of them were asked. */
function toldApart(job, namesakes) {
  if (namesakes.length < 2) return "";
  const own = phrasesOf(job).filter((phrase) => namesakes.some((other) => !phrasesOf(other).includes(phrase)));
  const created = new Date(job.created), today = created.toDateString() === new Date().toDateString();
  return [created.toLocaleString("en-GB", { timeStyle: "medium", dateStyle: today ? undefined : "medium" }), ...own].join(" · ");
}

function phrasesOf(job) {
  if (!phrases.has(job.id)) phrases.set(job.id, askedFor(job));
  return phrases.get(job.id);
}

function showList(home, listed) {
  const wanted = listed.map((job) => {
    if (!links.has(job.id)) {
      links.set(job.id, element("a", { href: `#${address(job)}` }, element("b"), element("small", { className: "apart" }), element("small"), element("span")));
    }
    const link = links.get(job.id), [name, apart, reached, badge] = link.children;
    write(name, job.name);
    tell(apart, toldApart(job, listed.filter((other) => other.name === job.name)));
    link.title = `${job.name}\n${apart.textContent}`.trim();
    write(reached, job.kind === "study" ? job.stage?.split(/[,:]/)[0] ?? percent(job.progress) : job.horizon ? `${percent(job.progress)} of ${span(job.horizon)}` : `${span(job.time)} so far`);
    write(badge, job.status);
    badge.className = `badge ${job.status}`;
    link.setAttribute("aria-current", link.hash === location.hash);
    return link;
  });
  // Moving a link would swallow a click on it.
  if (wanted.length !== home.children.length || wanted.some((link, place) => link !== home.children[place])) {
    home.replaceChildren(...wanted);
  }
}

function show() {
  if (!jobs) return;
  const all = [...jobs.runs, ...jobs.studies].map((job) => (job.id === open?.job?.id ? open.job : job));
  if (!location.hash && all.length) history.replaceState(null, "", `#${address(all[0])}`);
  const place = location.hash.slice(1), valid = /^(runs|studies)\/\w+$/.test(place);
  if (place !== open?.place) {
    open?.close();
    open = valid ? new JobPage(place, show, forget) : null;
    $("#missing").hidden = valid || !place;
  }
  open?.compare(jobs.runs);
  showList($("#runs"), all.filter((job) => job.kind === "run"));
  showList($("#studies"), all.filter((job) => job.kind === "study"));
  $("#no-runs").hidden = jobs.runs.length > 0;
  $("#studies-title").hidden = !jobs.studies.length;
  $("#welcome").hidden = Boolean(place);
}

async function forget() {
  await refresh();
  location.hash = "";
}

function showConnection(online) {
  document.body.className = online ? "online" : "offline";
  write($("#connection"), online ? "Connected" : "Disconnected");
  $("#offline").hidden = online;
  $("#layout").inert = !online;
}

function askForToken() {
  const dialog = $("#token-dialog");
  write($("#connection"), "Locked");
  if (dialog.open) return;
  ask(dialog, async (fields) => {
    sessionStorage.setItem("token", fields.token.value.trim());
    try {
      await post("/api/session");
    } catch {
      sessionStorage.removeItem("token");
      throw new Error("That is not the daemon's token.");
    }
    await refresh();
  });
}

async function refresh() {
  try {
    if (!greeted) {
      // A daemon with a full disk is unhealthy, but is there: deleting a run may be the cure.
      const health = await get("/healthz").catch((error) => (error.status === 503 ? {} : Promise.reject(error)));
      if (health.token && !sessionStorage.getItem("token")) return askForToken();
      await post("/api/session");
      greeted = true;
    }
    const [runs, studies] = await Promise.all(["runs", "studies"].map((kind) => get(`/api/${kind}?limit=${LISTED}`)));
    jobs = { runs, studies };
  } catch (error) {
    greeted = false;
    if (error.status !== 401) return showConnection(false);
    sessionStorage.removeItem("token");
    return askForToken();
  }
  showConnection(true);
  show();
  open?.reconnect([...jobs.runs, ...jobs.studies].find((job) => address(job) === open.place));
}

async function keepFresh() {
  if (!document.hidden) await refresh();
  setTimeout(keepFresh, 1000);
}

for (const button of document.querySelectorAll("[data-opens]")) button.onclick = () => askToStart(button.dataset.opens);
for (const button of document.querySelectorAll("[data-closes]")) button.onclick = () => button.closest("dialog").close();
$("#listing").onclick = () => ($("#listing").ariaExpanded = $("#listing").ariaExpanded !== "true");
$("#skip").onclick = () => $("main").focus();
addEventListener("hashchange", () => {
  $("#listing").ariaExpanded = false;
  show();
  refresh();
});
// A browser allows six connections to a host, so a hidden tab gives its stream back.
addEventListener("visibilitychange", () => (document.hidden ? open?.hangUp() : refresh()));
keepFresh();
