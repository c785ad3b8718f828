// Numbers, times and events in words.

export const HOUR = 3600, DAY = 86400;
const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

export function number(value) {
  const digits = Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (value + 0).toLocaleString("en", digits).replace("-", "−");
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

export const PACES = [1, 60, 900, HOUR, 6 * HOUR, DAY];
export const paceName = (pace) => (!pace ? "Flat out" : pace === 1 ? "Real time" : `${span(pace)} a second`);
export const settings = (changes) => Object.entries(changes).map(([name, value]) => `${name} = ${typeof value === "object" ? JSON.stringify(value) : value}`).join(", ");

export function policy(auction) {
  const name = { da2: "DA²", tdsa: "TDSA", trust: "TRUST", district: "District", clock: "Clock" }[auction.mechanism] ?? auction.mechanism;
  return `${name} ${{ periodic: `every ${auction.interval}`, "on-demand": "on demand", hybrid: "on a hybrid trigger" }[auction.trigger]}`;
}

export function happening(event) {
  switch (event.kind) {
    case "crowd": {
      const place = event.sites ? `at ${counted(event.sites.length, "site")}` : `within ${event.radius}`;
      return `Crowd: load × ${event.factor} ${place} for ${event.duration}`;
    }
    case "site_down": return `${event.site} goes down`;
    case "site_up": return `${event.site} comes back`;
    case "seller_leaves": return `${event.provider} leaves`;
    case "seller_returns": return `${event.provider} returns`;
    case "reform": return `${[event.site, event.provider].filter(Boolean).join(" and ") || "The careless"}: reformed`;
    case "policy": return `Policy: ${settings(event.set)}`;
    default: return event.kind;
  }
}

/** "a.b=1" on each line, as --set takes them. */
export function assignments(text) {
  const lines = text.split("\n").map((line) => line.trim()).filter(Boolean);
  return Object.fromEntries(lines.map((line) => {
    const place = line.indexOf("=");
    if (place < 1) throw new Error(`${line}: write KEY=VALUE, such as auction.interval=1h`);
    return [line.slice(0, place).trim(), line.slice(place + 1).trim()];
  }));
}
