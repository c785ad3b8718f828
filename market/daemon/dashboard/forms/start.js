// The dialog that starts a run or a study.

import { address, choices, post } from "../api.js";
import { $, write } from "../page.js";
import { HOUR, showPaces } from "../words.js";
import { ask, complain, fill, keepFieldsets } from "./dialogs.js";
import { hold, holdSent, uploaded } from "./files.js";
import { Mistake, assignments, inFieldNames, labelOf, settingsFrom } from "./mistakes.js";
import { showReading, withholdReading } from "./reading.js";

// Each kind's question, and what it varies unless it is told.
const QUESTIONS = {
  compare: ["Compare: which variant is better?", "Every combination is run on the same seeds. To measure the scenario alone, give one value."],
  appraise: ["Appraise: is leasing better than the alternatives?", "By default, nothing: leasing, long leases, more spectrum and roaming are each held against doing nothing."],
  tune: ["Tune: how often should rounds run?", "By default, it searches every trigger with its usual intervals and thresholds."],
  sensitivity: ["Sensitivity: does it hold if we guessed wrong?", "By default, how often rounds are held."],
  starvation: ["Starvation: who waits, and what helps?", "By default, the two merges, with fixed groups and with groups drawn daily."],
  reputation: ["Reputation: does it find the careless?", "By default, reputation on and off."],
  incentives: ["Incentives: does it pay to lie?", "By default, nothing: the scenario is tried as it is."],
};
const dialog = $("#start-dialog"), form = $("form", dialog), fields = form.elements;
const FILES = [fields.sites, fields.trace, fields.toml];
const OWN = [fields.horizon, fields.centre, fields.size, fields.range];
let known, studying, reading = Promise.resolve(), shown, unread, failed;

const text = (field) => (field.matches(":enabled") ? field.value.trim() : "");
const bundledStudy = () => known?.studies.find((study) => `study:${study.name}` === fields.scenario.value);
export const noteInFieldNames = (note) => inFieldNames(form, note);

/** What a run, a study and a reading all take. */
async function inputs() {
  const own = OWN.map((field) => [field, text(field)]);
  for (const field of [fields.sites, fields.trace]) own.push([field, await uploaded(field)]);
  return { scenario: (await uploaded(fields.toml)) || bundledStudy()?.name || fields.scenario.value || "metro", set: settingsFrom(fields.set, own) };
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
  if (keys.kind === "compare" && !text(fields.vary) && !keys.analyses && !(bundledStudy() && !fields.scenario.disabled)) {
    throw new Mistake(fields.vary, "a comparison needs something to compare, such as auction.mechanism=da2,clock");
  }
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
    const found = await post("/api/readings", body);
    if (!FILES.some((field) => field.files.length)) return; // The form was emptied meanwhile.
    showReading(form, found, centreOn);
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
  fields.scenario.value ||= "metro";
}

/** Shows the fields that apply, with what each means when it is left empty. */
function arrange() {
  const kind = known?.kinds[fields.kind.value], job = studying ? ["study", fields.kind.value, ...(kind?.keys ?? [])] : ["run"];
  keepFieldsets(form, ...job, fields.sites.files.length && "sites");
  for (const field of FILES) $(`[data-clears=${field.name}]`, form).hidden = !field.files.length;
  fields.scenario.disabled = fields.toml.files.length > 0;
  const folded = [...form.querySelectorAll("details :is(input, textarea):enabled")].filter((field) => (field.type === "checkbox" ? field.checked : field.value.trim()));
  write($("#more-given"), folded.map((field) => (field === fields.set ? text(field).replaceAll(/\s*\n\s*/g, ", ") : labelOf(field))).join(" · "));
  if (!known) return;
  offerScenarios();
  const study = bundledStudy(), chosen = fields.scenario.disabled ? {} : study ?? known.scenarios.find((each) => each.name === fields.scenario.value);
  const replaced = fields.sites.files.length && !fields.scenario.disabled ? " Your sites take the place of its own." : "";
  write($("#description"), (chosen.description ?? "") + replaced);
  write($("#vary-hint"), study ? "By default, what the bundled study varies." : QUESTIONS[fields.kind.value]?.[1] ?? "");
  fields.horizon.placeholder = job.includes("appraise") ? "5y" : chosen.horizon ?? chosen.set?.horizon ?? "The scenario's";
  fields.replications.placeholder = study ? "The study's" : kind.replications;
  fields.title.placeholder = title() ?? chosen.name;
}

form.onchange = ({ target }) => {
  if (target.files?.length) hold(target, target.files[0]);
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

/** A value as one would type it, which for lists and tables is TOML. */
function typed(value, inner) {
  if (value === null) return "none";
  if (Array.isArray(value)) return `[${value.map((item) => typed(item, true)).join(", ")}]`;
  if (typeof value === "object") return `{${Object.entries(value).map(([key, item]) => `${JSON.stringify(key)} = ${typed(item, true)}`).join(", ")}}`;
  return inner ? JSON.stringify(value) : String(value);
}

/** Fills the fields with what an earlier job was asked. Returns the keys that no field can hold. */
function refill({ scenario, set: given = {}, pace = null, name, kind, vary = {}, assume = {}, ...rest }) {
  const { name: own, ...set } = given, study = studying && known.studies.find((each) => each.name === scenario);
  const lines = (keys, by) => Object.entries(keys).map(([key, value]) => `${key}=${Array.isArray(value) && by ? value.map((item) => typed(item)).join(by) : typed(value)}`).join("\n");
  fields.kind.value = kind ?? study?.kind ?? "compare";
  offerScenarios();
  if (study || known.scenarios.some((each) => each.name === scenario)) fields.scenario.value = study ? `study:${scenario}` : scenario;
  else holdSent(fields.toml, scenario);
  for (const field of [fields.sites, fields.trace, ...(set["sites.file"] ? OWN : [fields.horizon])]) {
    const value = set[field.dataset.key];
    if (typeof value !== "string") continue;
    if (field.files) holdSent(field, value);
    else field.value = value;
    delete set[field.dataset.key];
  }
  const named = name || String(own ?? "").replace(/^"(.*)"$/, "$1").replaceAll(/\\(.)/g, "$1");
  if (named !== title()) fields.title.value = named;
  [fields.set.value, fields.vary.value, fields.assume.value] = [lines(set), lines(vary, ","), lines(assume, "..")];
  showPaces(fields.pace, pace);
  fields.gains.checked = String(rest.analyses) === "gains";
  if (fields.gains.checked) delete rest.analyses;
  return Object.entries(rest).filter(([key, value]) => {
    if (value === null) return false;
    const written = [value].flat().join("\n");
    if (fields[key]) fields[key].value = written;
    return fields[key]?.value !== written;
  }).map(([key]) => key);
}

/** The form opens empty, or with what the job `earlier` was asked. Nothing else carries over. */
export async function askToStart(job, earlier) {
  studying = job === "study";
  write($("h2", dialog), `New ${job}`);
  form.reset();
  fields.scenario.value = "metro";
  showPaces(fields.pace, HOUR);
  $("details", form).open = false;
  withholdReading();
  shown = undefined;
  arrange();
  ask(dialog, async () => (location.hash = address(await start())));
  try {
    if (!known) {
      known = await choices();
      const kinds = new Set([...Object.keys(QUESTIONS).filter((name) => name in known.kinds), ...Object.keys(known.kinds)]);
      fields.kind.replaceChildren(...[...kinds].map((name) => new Option(QUESTIONS[name]?.[0] ?? name, name)));
      fields.figures.replaceChildren(fields.figures[0], ...known.figures.map((name) => new Option(name.replaceAll("_", " "), name)));
    }
    const lost = earlier ? refill(earlier.asked) : [];
    arrange();
    if (!earlier) return;
    $("details", form).open = Boolean($("#more-given").textContent);
    if (FILES.some((field) => field.files.length)) readSoon(true);
    if (lost.length) throw new Error(`This form has no field for ${lost.join(", ")}, so the new ${job} will go without.`);
  } catch (error) {
    complain(form, error);
  }
}
