// The daemon's messages name keys and flags. Here they come to name the fields that the user typed in.
//
// A field's `data-key` lists the keys that it fills. A textarea also stands for the key on each of its lines.

import { withoutFolders } from "../words.js";

/** One that the page finds by itself. */
export class Mistake extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

const PLAIN_WORDS = ["set", "name", "at", "limit"]; // Keys that a sentence may well use in another sense.
// What the daemon says to those at a terminal, and what to say here.
const REWORDED = [
  [/ is not an upload, .*POST \/api\/uploads/, " was not sent. Choose it as “Your sites” or “Your traffic trace”."],
  [/ \(--max-[a-z-]+\)/g, ", set by whoever runs the daemon"],
  [/; see --max-replications/, ""],
  ["run: market sensitivity", "start a sensitivity study."],
  ["`market run`", "“New run”"],
  [/\s*(Carry on with|Try): market .*/, ""],
  [/, then carry on with: market .*/, ", then try again."],
  [/^study\.json lists every failure\. .*/, "The report lists every failure."],
];
export const labelOf = (field) => field.labels[0].firstChild.textContent.replace("(optional)", "").trim();
const linesOf = (field) => field.value.split("\n").map((line) => line.trim()).filter(Boolean);
const keysOf = (field) => field.dataset.key?.split(" ") ?? [];

/** "a.b=1" on each line, as --set takes them. With `bare`, a key may stand alone and is given that value. */
export function assignments(field, bare) {
  const pairs = new Map();
  for (const line of linesOf(field)) {
    const [key, ...rest] = line.split("="), value = rest.join("=").trim() || bare;
    if (!key.trim() || !value) throw new Mistake(field, `${line}: write a key and its value, such as ${field.placeholder.split("\n")[0]}`);
    if (pairs.has(key.trim())) throw new Mistake(field, `${key.trim()} is given twice. Keep one line`);
    pairs.set(key.trim(), value);
  }
  return Object.fromEntries(pairs);
}

/** The lines of the `set` field, and the settings that have fields of their own. `own` is by field. */
export function settingsFrom(lines, own) {
  const set = assignments(lines);
  for (const [field, value] of own) {
    const [key] = keysOf(field);
    if (value && key in set) throw new Mistake(lines, `${key} is also given as “${labelOf(field)}”. Keep one of them`);
    if (value) set[key] = value;
  }
  return set;
}

/** Each key with its field. A `typed` key is one that the user wrote, and so should see again. */
function origins(form) {
  const found = new Map(), fields = [...form.querySelectorAll("[data-key]:enabled")];
  for (const field of fields) {
    for (const key of keysOf(field)) found.set(key, { field });
    if (field.files?.length) found.set(field.dataset.file, { field, typed: true });
  }
  for (const field of fields.filter((each) => each.matches("textarea"))) {
    for (const line of linesOf(field)) found.set(line.split(/[<>=]/)[0].trim() || line, { field, typed: true });
  }
  return found;
}

/** Without flags, which a browser has none of. */
export function inFieldNames(form, text) {
  const named = (key) => {
    const field = [...form.elements].find((each) => keysOf(each).includes(key));
    return field && `“${labelOf(field)}”`;
  };
  return REWORDED.reduce((told, change) => told.replace(...change), withoutFolders(text))
    .replaceAll(/--[a-z-]+ \((\w+\.\w+)\)/g, (_, key) => named(key) ?? key)
    .replaceAll(/"(at|horizon|set)"( in "set")?/g, (quoted, key) => named(key) ?? quoted)
    .replaceAll(/(?<!\S)--([a-z]+)\b(?!-)/g, (flag, key) => named(key) ?? flag);
}

/** The field that an error is about, if any, and the error in its name. */
export function blame(form, error) {
  const { scenario, toml } = form.elements, keys = origins(form), whole = withoutFolders(error.message).replace(/^(study|event): /, "");
  // Where no scenario is chosen, the event is the one that the form itself makes.
  const message = scenario ? whole : whole.replaceAll(/\bevents\.\d+\./g, "");
  const byPlace = placed(keys, message) ?? (scenario && /^events\b/.test(message) && { field: scenario.disabled ? toml : scenario });
  // A file may be sound, and wrongly cut or read by a setting that the message goes on to name.
  const byMention = (!byPlace || byPlace.field.files) && mentioned(keys, message);
  const { field, cause = message } = error.field ? error : byMention || byPlace || {};
  const sentence = inFieldNames(form, cause), mend = field?.files && /\b(sites|trace)\.[a-z_]+\b/.test(sentence.replace(field.dataset.file, ""));
  return { field, sentence: (field ? `${labelOf(field)}: ` : "") + sentence + (mend ? " Such keys go in “Settings”, under “More”." : "") };
}

/** A message begins with its places, the narrowest last: "mine.toml: sites.size: …". An empty field is the least likely. */
function placed(keys, message) {
  const parts = message.split(": ");
  const found = parts.slice(0, -1).slice(0, 4).flatMap((part, place) => {
    const origin = keys.get(part) ?? keys.get(part.replace(/\.\d+$/, ""));
    return origin ? [{ ...origin, cause: parts.slice(origin.typed ? place : place + 1).join(": ") }] : [];
  });
  return found.findLast(({ field }) => field.value) ?? found.at(-1);
}

/** Or it mentions a key, or quotes a value, that was typed. */
function mentioned(keys, message) {
  const cause = message.replace(/^[\w-]+: (?=unknown key)/, ""), words = cause.split(/[\s,:;=()'"]+/).map((word) => word.replace(/\.$/, ""));
  const filled = [...keys].filter(([, { field }]) => field.value && !field.matches("select, [type=file]"));
  const byKey = words.flatMap((word) => filled.filter(([key, { typed }]) => (key === word && !PLAIN_WORDS.includes(key)) || (typed && key.startsWith(`${word}.`))));
  const byValue = filled.filter(([, { field }]) => linesOf(field).some((line) => [line, line.slice(line.indexOf("=") + 1).trim()].some((value) => cause.includes(`'${value}'`))));
  const [, origin] = byKey.find(([, { typed }]) => typed) ?? byValue[0] ?? byKey[0] ?? [];
  return origin && { ...origin, cause };
}
