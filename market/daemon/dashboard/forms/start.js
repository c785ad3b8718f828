// The dialog that starts a run or a study.

import { address, choices, post, upload } from "../api.js";
import { $, write } from "../page.js";
import { HOUR, showPaces } from "../words.js";
import { ask, complain, fill, keepFieldsets } from "./dialogs.js";
import { Mistake, assignments, inFieldNames, settingsFrom } from "./mistakes.js";
import { showReading, withholdReading } from "./reading.js";

// Each kind's question, and what it varies unless it is told.
const QUESTIONS = {
  compare: ["Compare: which variant is better?", "Every combination is run on the same seeds."],
  tune: ["Tune: how often should rounds run?", "By default, it searches every trigger with its usual intervals and thresholds."],
  sensitivity: ["Sensitivity: does it hold if we guessed wrong?", "By default, how often rounds are held."],
  starvation: ["Starvation: who waits, and what helps?", "By default, the two merges, with fixed groups and with groups drawn daily."],
  reputation: ["Reputation: does it find the careless?", "By default, reputation on and off."],
  incentives: ["Incentives: does it pay to lie?", "By default, nothing: the scenario is tried as it is."],
};
const dialog = $("#start-dialog"), form = $("form", dialog), fields = form.elements;
const FILES = [fields.sites, fields.trace, fields.toml];
const uploads = new WeakMap();
let known, studying, reading = Promise.resolve(), shown, unread, failed;

const text = (field) => (field.matches(":enabled") ? field.value.trim() : "");
const bundledStudy = () => known?.studies.find((study) => `study:${study.name}` === fields.scenario.value);
export const noteInFieldNames = (note) => inFieldNames(form, note);

async function uploaded(field) {
  const [file] = field.files;
  if (!file) return "";
  if (!file.size) throw new Mistake(field, `${file.name} is empty.`);
  if (!uploads.has(file)) uploads.set(file, await upload(file).catch((error) => Promise.reject(new Mistake(field, `${file.name}: ${error.message}`))));
  field.dataset.file = uploads.get(file).split("/").at(-1);
  return uploads.get(file);
}

/** What a run, a study and a reading all take. */
async function inputs() {
  const own = [fields.horizon, fields.centre, fields.size, fields.range].map((field) => [field, text(field)]);
  for (const field of [fields.sites, fields.trace]) own.push([field, await uploaded(field)]);
  return { scenario: (await uploaded(fields.toml)) || bundledStudy()?.name || fields.scenario.value || "city", set: settingsFrom(fields.set, own) };
}

/** The user's own, or that of the first file. */
function title() {
  return text(fields.title) || FILES.flatMap((field) => [...field.files])[0]?.name.replace(/(?<=.)\.\w+(\.(gz|bz2|xz|zst|zip))?$/i, "").slice(0, 200);
}

function studyKeys() {
  const keys = { kind: fields.kind.value, vary: assignments(fields.vary) };
  for (const name of ["replications", "worlds", "mark"]) if (text(fields[name])) keys[name] = Number(fields[name].value);
  for (const name of ["figures", "precision", "warmup"]) if (text(fields[name])) keys[name] = text(fields[name]);
  if (text(fields.assume)) keys.assume = assignments(fields.assume, "plausible");
  for (const name of ["limits", "cartel"]) if (text(fields[name])) keys[name] = text(fields[name]).split(/\s*\n\s*/);
  if (text(fields.gains) && fields.gains.checked) keys.analyses = ["gains"];
  return keys;
}

async function start() {
  const body = await inputs(), name = title();
  // Jobs and reports are named for the scenario. The quotes keep a name such as "none" or "1,2" text.
  if (name) body.set.name ??= JSON.stringify(name);
  if (!studying) return post("/api/runs", { ...body, pace: Number(fields.pace.value) || null });
  const own = text(fields.title) || (name && bundledStudy() && `${bundledStudy().name} on ${name}`.slice(0, 200));
  return post("/api/studies", { ...body, ...studyKeys(), ...(own && { name: own }) });
}

/** Reads the files as the fields now stand, unless that is what is shown. */
async function read() {
  if (!FILES.some((field) => field.files.length)) return withholdReading();
  try {
    const body = await inputs(), study = bundledStudy();
    if (body.scenario === study?.name) Object.assign(body, { scenario: study.scenario, set: { ...study.set, ...body.set } });
    // The length bears only on a trace, and on whether the job is too large.
    const asked = JSON.stringify([body.scenario, { ...body.set, horizon: fields.trace.files.length && body.set.horizon }]);
    if (asked === shown) return;
    $("#reading").ariaBusy = "true";
    showReading(form, await post("/api/readings", body), centreOn);
    shown = asked;
    if (failed) complain(form);
    failed = false;
  } catch (error) {
    withholdReading();
    complain(form, error);
    [shown, failed] = [undefined, true];
  } finally {
    $("#reading").ariaBusy = null;
  }
}

/** One reading at a time. New files cannot be started on until they have been read. */
function readSoon(newFile) {
  if (newFile) {
    withholdReading("Reading…");
    complain(form);
    shown = undefined;
  }
  unread ||= newFile;
  $(".primary", form).disabled = Boolean(unread);
  const mine = (reading = reading.then(read).then(() => {
    if (reading !== mine) return;
    if (unread) $("#reading").scrollIntoView({ block: "nearest" }); // On a phone it lies beneath the fields.
    $(".primary", form).disabled = unread = false;
  }));
}

function centreOn(coordinates) {
  fields.centre.value = coordinates.join(", ");
  readSoon(false);
}

function offerScenarios() {
  const chosen = fields.scenario.value, studies = studying ? known.studies.filter((study) => study.kind === fields.kind.value) : [];
  fill(fields.scenario, known.scenarios.map((scenario) => scenario.name));
  fields.scenario.append(...studies.map((study) => new Option(`${study.name} (a bundled study)`, `study:${study.name}`)));
  fields.scenario.value = chosen;
  fields.scenario.value ||= "city";
}

/** Shows the fields that apply, with what each means when it is left empty. */
function arrange() {
  const kind = known?.kinds[fields.kind.value], job = studying ? ["study", fields.kind.value, ...(kind?.keys ?? [])] : ["run"];
  keepFieldsets(form, ...job, fields.sites.files.length && "sites");
  for (const field of FILES) $(`[data-clears=${field.name}]`, form).hidden = !field.files.length;
  fields.scenario.disabled = fields.toml.files.length > 0;
  if (!known) return;
  offerScenarios();
  const study = bundledStudy(), chosen = fields.scenario.disabled ? {} : study ?? known.scenarios.find((each) => each.name === fields.scenario.value);
  const replaced = fields.sites.files.length && !fields.scenario.disabled ? " Your sites take the place of its own." : "";
  write($("#description"), (chosen.description ?? "") + replaced);
  write($("#vary-hint"), study ? "By default, what the bundled study varies." : QUESTIONS[fields.kind.value]?.[1] ?? "");
  fields.horizon.placeholder = chosen.horizon ?? chosen.set?.horizon ?? "The scenario's";
  fields.replications.placeholder = study ? "The study's" : kind.replications;
  fields.title.placeholder = title() ?? chosen.name;
}

form.onchange = ({ target }) => {
  arrange();
  if (target.closest("#inputs") || target === fields.set || FILES.includes(target)) readSoon(FILES.includes(target));
};
for (const button of form.querySelectorAll("[data-clears]")) {
  button.onclick = () => {
    const field = fields[button.dataset.clears];
    field.value = "";
    field.focus();
    form.onchange({ target: field });
  };
}

export async function askToStart(job) {
  studying = job === "study";
  write($("h2", dialog), `New ${job}`);
  if (!fields.pace.length) showPaces(fields.pace, HOUR);
  arrange();
  ask(dialog, async () => (location.hash = address(await start())));
  if (known) return;
  try {
    known = await choices();
    const kinds = new Set([...Object.keys(QUESTIONS).filter((name) => name in known.kinds), ...Object.keys(known.kinds)]);
    fields.kind.replaceChildren(...[...kinds].map((name) => new Option(QUESTIONS[name]?.[0] ?? name, name)));
    fields.figures.append(...known.figures.map((name) => new Option(name.replaceAll("_", " "), name)));
    arrange();
  } catch (error) {
    complain(form, error);
  }
}
