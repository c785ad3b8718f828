// The figures beside the map: tiles, charts and lists.

import { providerColour } from "../map/sites.js";
import { $, element, renew, tile } from "../page.js";
import { HOUR, counted, happening, moment, money, number, span } from "../words.js";
import { hourlyChart } from "./hourly.js";
import { siteLink } from "./site.js";

const LISTED_TRADES = 16;
const rate = (column) => (hourly, hour) => hourly[column][hour] / hourly.hours[hour];
// In an hour without leases there is no price.
const perLease = (column) => (hourly, hour) => (hourly.lease_hours[hour] > 0 ? hourly[column][hour] / hourly.lease_hours[hour] : null);

const charts = [
  hourlyChart("Demand", "GB/h", [["all traffic", "#0072b2", rate("demand")], ["lost with no market", "#d55e00", rate("unserved")]]),
  hourlyChart("Price", "¤ per lease and hour", [["buyers pay", "#5d4a9c", perLease("revenue")], ["sellers get", "#e69f00", perLease("seller_payments")]]),
  hourlyChart("Welfare", "¤ per hour", [["gain over no market", "#009e73", rate("welfare")]]),
];
$("#charts").append(...charts.map((chart) => chart.card));

function showTiles(view, summary) {
  const leases = view.leases.reduce((sum, count) => sum + count, 0);
  const traded = summary.rounds ? `${Math.round((100 * summary.trading_rounds) / summary.rounds)}% traded` : "none yet";
  const amount = (value) => money(value, view.currency), part = (traffic) => `${number((100 * traffic) / summary.demand)}%`;
  const saved = Math.round(summary.build_saved), roamed = summary.roamed ? `; ${part(summary.roamed)} roamed` : "";
  const tiles = [
    ["Welfare", amount(summary.welfare), "over no market"],
    // Earlier releases did not record it.
    Number.isFinite(summary.lost) && summary.demand && ["Traffic lost", part(summary.lost), `${part(summary.unserved)} with no market${roamed}`],
    (summary.built || saved) && ["Built", counted(summary.built, "step"), saved > 0 ? `${amount(saved)} put off` : `costing ${amount(summary.build_cost)}`],
    ["Leases", number(leases), `from ${counted(view.leases.filter(Boolean).length, "seller")}`],
    ["Rounds", number(summary.rounds), traded],
    ["Handoffs", number(summary.handoffs), `costing ${amount(summary.handoff_cost)}`],
    ["Anomalies", number(summary.anomalies), counted(summary.verdicts, "verdict")],
    ["Longest wait", `${number(Math.round(10 * summary.longest_wait_hours) / 10)} h`, `${counted(summary.starved_sites, "site")} starved`],
  ];
  $("#tiles").replaceChildren(...tiles.filter(Boolean).map((words) => tile(...words)));
}

function showRows(home, cells, otherwise) {
  renew(home, cells.length ? cells : [element("p", { className: "quiet" }, otherwise)]);
}

const bar = (name, value, max, text, label = name) => [element("span", { title: name }, label), element("progress", { max, value }), element("span", {}, text)];

/** The largest flows, in the providers' order so that the rows stay put. */
function showTrades({ trades }, providers) {
  const ranked = (trades ?? []).toSorted((one, other) => other.lease_hours - one.lease_hours), rest = ranked.splice(LISTED_TRADES);
  const cells = (trades ?? []).filter((trade) => ranked.includes(trade)).flatMap(({ seller, buyer, lease_hours }) => {
    const row = bar(`${providers[seller]} → ${providers[buyer]}`, lease_hours, ranked[0].lease_hours, number(lease_hours));
    row[1].style.setProperty("--fill", providerColour(seller));
    return row;
  });
  if (rest.length) cells.push(element("p", { className: "quiet" }, `And ${counted(rest.length, "smaller flow")}. The report has them all.`));
  showRows($("#trades"), cells, trades ? "Nobody has sold anything." : "The release that began this run did not record it.");
}

/** Without `waits` the card goes. */
function showWaits(home, waits, view, otherwise) {
  home.parentElement.hidden = !waits;
  const longest = Math.max(view.starved_after, waits?.[0]?.hours ?? 0);
  showRows(home, (waits ?? []).flatMap(({ name, hours }) => bar(name, hours, longest, span(hours * HOUR), siteLink(name))), otherwise);
}

export function showPanels(view, summary, providers, ended) {
  showTiles(view, summary);
  showTrades(view, providers);
  for (const chart of charts) chart.show(view);
  showWaits($("#waits"), ended && view.worst_waits ? null : view.longest_waits, view, "No site is waiting.");
  showWaits($("#worst-waits"), view.worst_waits, view, "No site has waited.");
  showRows($("#scores"), view.lowest_scores.flatMap(({ name, score }) => bar(name, score, 1, score.toFixed(2))), "Every score is 1.");
  const events = view.events.toReversed().flatMap((event) => [
    element("small", {}, moment(event.time)),
    element("span", {}, happening(event) + (event.time > view.time ? " (to come)" : "")),
  ]);
  showRows($("#events"), events, "None is scheduled or injected.");
}
