// What was read from the user's files, shown before anything is run on it.

import { SiteMap } from "../map/sites.js";
import { $, element, tell, write } from "../page.js";
import { counted, isWarning, number } from "../words.js";
import { inFieldNames } from "./mistakes.js";

const LISTED_OPERATORS = 8;
// Before a run, lost rows and odd extents deserve a look too.
const isDoubt = (note) => isWarning(note) || /^(Skipped|The sites span|No box) |\bCheck /.test(note);
let map;

/** In place of a reading: why there is none yet. With no reason either, the panel goes. */
export function withholdReading(reason) {
  $("#reading").hidden = !reason;
  $("#read").hidden = true;
  write($("#reading-title"), reason ?? "");
}

/** `onCentre` is given the latitude and longitude of a site that was clicked. */
export function showReading(form, reading, onCentre) {
  const { sites, conflicts, operators, provenance } = reading, { coordinates, caption } = reading.map;
  const notes = reading.notes.map((note) => inFieldNames(form, note));
  const shares = operators.slice(0, LISTED_OPERATORS).map(({ name, sites }) => `${name} (${number(sites)})`);
  $("#reading").hidden = $("#read").hidden = false;
  write($("#reading-title"), `${counted(sites, "site")}, ${counted(operators.length, "operator")}, ${counted(conflicts, "conflict")}`);
  write($("#reading-caption"), `Lines join sites that conflict. ${caption} ${coordinates ? "Click a site to keep only the box around it." : ""}`);
  tell($("#reading-warnings"), notes.filter(isDoubt).join("\n"));
  const listed = [`Sites by operator: ${shares.join(", ")}${operators.length > shares.length ? ", …" : "."}`, ...notes.filter((note) => !isDoubt(note)), ...provenance];
  $("#reading-notes").replaceChildren(...listed.map((note) => element("li", {}, note)));
  const focused = map?.canvas === document.activeElement;
  map?.close();
  map = new SiteMap($("#reading-map"), $("#reading-legend"), reading.map, (spot) => coordinates && onCentre(coordinates[map.around(spot)[0].site]));
  if (focused) map.canvas.focus();
}
