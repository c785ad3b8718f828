// Numbers, times and events in words.

export const HOUR = 3600, DAY = 86400;
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

export function number(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (value + 0).toLocaleString("en", digits).replace("-", "−");
}

/** As the reports write it: a sign such as € stands before the number, and a name after it. */
export function money(value, currency) {
  const unit = currency?.trim();
  if (!unit) return number(value);
  return /^\p{L}*\p{Sc}$/u.test(unit) ? `${value < 0 ? "−" : ""}${unit}${number(Math.abs(value))}` : `${number(value)} ${unit}`;
}

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const percent = (share) => `${Math.floor(100 * share)}%`;
export const weekday = (time, first) => WEEKDAYS[(Math.floor(time / DAY) + first) % 7];
export const timeOfDay = (time) => new Date((time % DAY) * 1000).toISOString().slice(11, 16);
export const moment = (time) => `Day ${number(Math.floor(time / DAY) + 1)}, ${timeOfDay(time)}`;

export function span(seconds) {
  if (seconds >= DAY) return counted(Math.round(10 * seconds / DAY) / 10, "day");
  if (seconds >= HOUR) return `${number(Math.round(10 * seconds / HOUR) / 10)} h`;
  return seconds >= 60 ? `${Math.round(seconds / 60)} min` : `${number(seconds)} s`;
}

const PACES = [1, 60, 900, HOUR, 6 * HOUR, DAY];
const paceName = (pace) => (!pace ? "Flat out" : pace === 1 ? "Real time" : `${span(pace)} a second`);

export function showPaces(select, pace) {
  const paces = [...new Set([...PACES, pace ?? 1])].sort((one, other) => one - other);
  select.replaceChildren(...[...paces, null].map((each) => new Option(paceName(each), each ?? "", false, each === pace)));
}

export const isWarning = (note) => note.startsWith("Warning: ");
export const settings = (changes) => Object.entries(changes).map(([name, value]) => `${name} = ${typeof value === "object" ? JSON.stringify(value) : value}`).join(", ");

/** What a job was asked for, a phrase for each key. */
export function askedFor({ asked, parent }) {
  const { scenario, set = {}, vary = {}, assume = {}, name, kind, pace, ...rest } = asked ?? {};
  const each = (keys, verb = "") => Object.entries(keys).filter(([key, value]) => key !== "name" && value !== null).map(([key, value]) => verb + settings({ [key]: value }));
  const base = parent || !scenario ? [] : [typeof scenario === "string" ? scenario : "its own scenario"];
  return [...base, ...each(set), ...each(vary, "vary "), ...each(assume, "assume "), ...each(rest)].map(withoutFolders);
}

/** The daemon's own folders mean nothing to someone in a browser. */
export const withoutFolders = (text) => text.replaceAll(/\buploads\/[0-9a-f]{16}\//g, "");

export function policy({ auction, short_rounds }) {
  if (auction.trigger === "never") return "No rounds";
  const name = { da2: "DA²", tdsa: "TDSA", trust: "TRUST", district: "District", clock: "Clock", optimum: "The optimum (a yardstick, not truthful)" }[auction.mechanism] ?? auction.mechanism;
  const when = { periodic: `every ${auction.interval}`, "on-demand": "on demand", hybrid: "on a hybrid trigger" }[auction.trigger];
  if ((auction.term ?? "round") === "round") return `${name} ${when}`;
  return short_rounds ? `${name} ${when}, with a term of ${auction.term}` : `${name} once a term of ${auction.term}`;
}

export function happening(event) {
  const again = event.every ? `, every ${event.every}` : event.rate === undefined ? "" : `, at random, ${number(event.rate)} a day`;
  return change(event) + (event.duration ? ` for ${event.duration}` : "") + again;
}

function change(event) {
  const place = event.sites ? `at ${counted(event.sites.length, "site")}` : event.spot ? `within ${event.radius}` : "everywhere";
  switch (event.kind) {
    case "crowd": return `Crowd: load × ${event.factor} ${place}`;
    case "incumbent": return `Incumbent: ${event.takes ? `${event.takes} of ` : ""}${event.channels ? `channels ${event.channels.join(", ")}` : "all channels"} ${place}`;
    case "site_down": return `${event.site} goes down`;
    case "site_up": return `${event.site} comes back`;
    case "seller_leaves": return `${event.provider} leaves`;
    case "seller_returns": return `${event.provider} returns`;
    case "reform": return `${[event.site, event.provider].filter(Boolean).join(" and ") || "The careless"}: reformed`;
    case "policy": return `Policy: ${settings(event.set)}`;
    default: return event.kind;
  }
}

/** An incumbent that holds channels now. */
export function visiting({ channels, sites, deadline, until }, now) {
  const vacating = now < deadline ? ` Leases must leave by ${timeOfDay(deadline)}.` : "";
  return `An incumbent holds ${channels.length > 3 ? counted(channels.length, "channel") : channels.join(", ")} at ${counted(sites, "site")} until ${moment(until)}.${vacating}`;
}

/** "1-3: Operator A. 4-6: Operator B." */
export function channelsByOwner(owners, providers) {
  return [...new Set(owners)].map((owner) => `${[...new Set([owners.indexOf(owner) + 1, owners.lastIndexOf(owner) + 1])].join("-")}: ${providers[owner]}.`).join(" ");
}
