// The dialogs that start, steer and fork a run.

import { address, choices, get, post, upload } from "./api.js";
import { $, ask, element, tell, write } from "./page.js";
import { HOUR, PACES, assignments, counted, paceName, settings } from "./words.js";

const fill = (select, names) => select.replaceChildren(...names.map((name) => new Option(name, name)));

export function showPaces(select, pace) {
  const paces = [...new Set([...PACES, pace ?? 1])].sort((one, other) => one - other);
  select.replaceChildren(...[...paces, null].map((each) => new Option(paceName(each), each ?? "", false, each === pace)));
}

export async function askToStart() {
  const dialog = $("#start-dialog"), fields = $("form", dialog).elements;
  if (!fields.pace.length) showPaces(fields.pace, HOUR);
  ask(dialog, async () => {
    const set = assignments(fields.set.value), [toml] = fields.toml.files;
    if (fields.horizon.value.trim()) set.horizon = fields.horizon.value.trim();
    for (const table of ["sites", "trace"]) {
      if (fields[table].files.length) set[`${table}.file`] = await upload(fields[table].files[0]);
    }
    const scenario = toml ? await upload(toml) : fields.scenario.value || "city";
    const job = await post("/api/runs", { scenario, set, name: fields.title.value, pace: Number(fields.pace.value) || null });
    location.hash = address(job);
  });
  if (fields.scenario.length) return;
  try {
    const { scenarios } = await choices();
    fill(fields.scenario, scenarios.map((scenario) => scenario.name));
    fields.scenario.value = "city";
    fields.scenario.onchange = () => {
      const chosen = scenarios[fields.scenario.selectedIndex];
      write($("#description"), chosen.description ?? "");
      fields.horizon.placeholder = chosen.horizon ?? "30d";
    };
    fields.scenario.onchange();
  } catch (error) {
    tell($(".alert", dialog), error.message);
  }
}

/** `spot` is where the map was clicked. */
export function askToInject(path, map, spot = map.middle()) {
  const dialog = $("#event-dialog"), form = $("form", dialog), fields = form.elements, { sites } = map;
  const crowd = () => map.crowdAt(spot, Number(fields.reach.value));
  write($("#reach-name"), sites.measured ? "Radius in metres" : "The nearest sites: how many");
  fields.kind.value = "crowd";
  fields.reach.value = map.reach;
  fields.site.value = sites.sites[map.byDistance(spot)[0]];
  fill(fields.provider, sites.providers.slice(0, sites.sellers));
  fill($("#site-names"), sites.sites);
  form.oninput = () => {
    for (const part of form.querySelectorAll("fieldset")) {
      part.hidden = part.disabled = !part.dataset.for.split(" ").includes(fields.kind.value);
    }
    const place = sites.measured ? `, around [${spot.map(Math.round).join(", ")}] in metres east and north` : "";
    write($("#crowded"), `It reaches ${counted(crowd().count, "site")}${place}.`);
  };
  form.oninput();
  ask(dialog, async () => {
    const kind = fields.kind.value, event = { kind };
    if (kind === "crowd") Object.assign(event, crowd().place, { factor: Number(fields.factor.value), duration: fields.duration.value });
    if (kind.startsWith("site_")) event.site = fields.site.value;
    if (kind.startsWith("seller_")) event.provider = fields.provider.value;
    if (kind === "policy") event.set = assignments(fields.set.value);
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
    const changed = ["mechanism", "interval"].filter((name) => fields[name].value.trim() !== view.auction[name]);
    const set = { ...Object.fromEntries(changed.map((name) => [`auction.${name}`, fields[name].value.trim()])), ...assignments(fields.set.value) };
    if (fields.horizon.value.trim()) set.horizon = fields.horizon.value.trim();
    const name = fields.title.value || `${job.name}, ${settings(set).replaceAll("auction.", "") || "unchanged"}`.slice(0, 200);
    location.hash = address(await post(`${path}/fork`, { set, name, at: fields.at.value.trim() || null }));
  });
}

export async function offerFiles(path, job) {
  const names = await get(`${path}/files`);
  const link = (name, text) => element("a", { href: `${path}/files/${encodeURIComponent(name)}`, download: "" }, text);
  const row = (name, ...links) => element("div", {}, element("span", {}, name), ...links);
  const tables = names.filter((name) => name.endsWith(".csv")).map((name) => name.slice(0, -4));
  $("#files").replaceChildren(
    ...tables.map((name) => row(name, link(`${name}.csv`, "CSV"), link(`${name}.parquet`, "Parquet"))),
    ...names.filter((name) => !/\.(csv|parquet)$/.test(name)).map((name) => row(name, link(name, "Save"))),
  );
  tell($("#files-caption"), job.kind === "run" && !job.summary && "The tables reach to the last checkpoint; pausing writes one. Those of sites and providers come at the end.");
  $("#files-dialog").showModal();
}

export function askToConfirm(verb, job, consequence, act) {
  const dialog = $("#confirm-dialog");
  write($("h2", dialog), `${verb} ${job.name}?`);
  write($("p", dialog), consequence);
  write($(".primary", dialog), `${verb} the ${job.kind}`);
  ask(dialog, act);
}
