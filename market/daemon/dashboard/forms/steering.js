// The dialogs that steer a run, fork it and hand out its files.

import { address, choices, get, post } from "../api.js";
import { $, element, tell, write } from "../page.js";
import { channelsByOwner, counted, settings } from "../words.js";
import { ask, fill, keepFieldsets } from "./dialogs.js";
import { assignments, settingsFrom } from "./mistakes.js";

/** `spot` is where the map was clicked. */
export function askToInject(path, map, spot = map.viewport.centre) {
  const dialog = $("#event-dialog"), form = $("form", dialog), fields = form.elements, { sites } = map;
  const area = () => map.areaAt(spot, Number(fields.reach.value)), everywhere = () => fields.kind.value === "incumbent" && fields.everywhere.checked;
  write($("#reach-name"), sites.measured ? "Radius in metres" : "The nearest sites: how many");
  write($("#channel-owners"), `Numbers, runs of numbers or owners, with commas. ${channelsByOwner(map.view?.owners ?? [], sites.providers)}`);
  form.reset();
  fields.reach.value = map.reach;
  fields.site.value = sites.sites[map.around(spot)[0].site];
  fill(fields.provider, sites.providers.slice(0, sites.sellers));
  form.oninput = () => {
    keepFieldsets(form, fields.kind.value);
    fields.reach.disabled = everywhere();
    const place = sites.measured ? `, around [${spot.map(Math.round).join(", ")}] in metres east and north` : "";
    write($("#crowded"), everywhere() ? `It reaches all ${counted(sites.total, "site")}.` : `It reaches ${counted(area().count, "site")}${place}.`);
  };
  form.oninput();
  ask(dialog, async () => {
    const kind = fields.kind.value, event = { kind };
    for (const field of form.querySelectorAll("[data-sent]:enabled")) {
      if (field.value.trim()) event[field.dataset.key] = field.type === "number" ? Number(field.value) : field.list || field.options ? field.value : field.value.trim();
    }
    if (fields.reach.matches(":enabled")) Object.assign(event, area().place);
    if (event.channels) event.channels = sites.providers.includes(event.channels) ? [event.channels] : event.channels.split(/\s*,\s*/);
    if (kind === "policy") event.set = assignments(fields.set);
    await post(`${path}/events`, event);
  });
}

export async function askToFork(path, job, view) {
  const dialog = $("#fork-dialog"), form = $("form", dialog), fields = form.elements;
  form.reset();
  fill(fields.mechanism, (await choices().catch(() => null))?.mechanisms ?? [view.auction.mechanism]);
  for (const name of ["mechanism", "interval"]) fields[name].value = view.auction[name];
  fields.interval.disabled = view.auction.trigger !== "periodic";
  ask(dialog, async () => {
    const changed = [fields.mechanism, fields.interval, fields.horizon].filter((field) => field.value.trim() !== view.auction[field.name]);
    const set = settingsFrom(fields.set, changed.map((field) => [field, field.value.trim()])), at = fields.at.value.trim() || null;
    // At another moment another policy may have held, and the fork must get the one that the form shows.
    const moved = at && view.events.some((event) => event.kind === "policy") ? [fields.mechanism, fields.interval].filter((field) => !field.disabled) : [];
    for (const field of moved) set[field.dataset.key] ??= field.value.trim();
    const name = fields.title.value || `${job.name}, ${settings(set).replaceAll("auction.", "") || "unchanged"}`.slice(0, 200);
    location.hash = address(await post(`${path}/fork`, { set, name, at }));
  });
}

export async function offerFiles(path, job) {
  const names = await get(`${path}/files`);
  const link = (name, text) => element("a", { href: `${path}/files/${encodeURIComponent(name)}`, download: "" }, text);
  const row = (name, ...links) => element("div", {}, element("span", {}, name), ...links);
  const tables = names.filter((name) => name.endsWith(".csv")).map((name) => name.slice(0, -4));
  $("#files").replaceChildren(
    ...tables.map((name) => row(name, link(`${name}.csv`, "CSV"), names.includes(`${name}.parquet`) ? link(`${name}.parquet`, "Parquet") : "")),
    ...names.filter((name) => !/\.(csv|parquet)$/.test(name)).map((name) => row(name, link(name, "Save"))),
  );
  tell($("#files-caption"), job.kind === "run" && !job.summary && "The tables reach to the last checkpoint; pausing writes one. Those of sites and providers come at the end.");
  $("#files-dialog").showModal();
}
