// The map of a running market: who leases from whom, and the crowds and incumbents among them.

import { $, element, key, write } from "../page.js";
import { counted, number, visiting } from "../words.js";
import { INK, SiteMap, disc, providerColour } from "./sites.js";

const IDLE = "#c3cbd4", SHORT = "#66727f", HEAT = [IDLE, "#f4c95d", "#e8832f", "#a8231b"], CROWD = "#d55e00", INCUMBENT = "#5d4a9c";

// Each scale: a site's step on it, and the steps' names.
const SCALES = {
  load: (view) => [
    (site) => [0.8, 1, 1.5].filter((edge) => view.load[site] > edge * view.capacity[site]).length,
    ["up to 80% of own capacity", "80–100%", "100–150%", "over 150%"],
  ],
  reputation: (view) => [
    (site) => [0.95, 0.8, 0.6].filter((edge) => view.reputation[site] < edge).length,
    ["0.95 or more", "0.8–0.95", "0.6–0.8", "under 0.6"],
  ],
  built: ({ built }) => [(site) => Math.min(built[site], 3), ["nothing built", "1 step of capacity", "2 steps", "3 or more"]],
  // Earlier releases' views have only the present waits.
  waited: ({ waited, worst_wait: worst = waited, starved_after: limit, starved = worst.map((hours) => hours >= limit), summary }) => {
    const drawn = starved.filter(Boolean).length, all = drawn < summary.starved_sites ? ` drawn, of ${number(summary.starved_sites)}` : "";
    return [
      (site) => (starved[site] ? 3 : (worst[site] > 0) + (worst[site] >= limit / 2)),
      ["never waited", `longest wait under ${number(limit / 2)} h`, `under ${number(limit)} h`, `starved: ${number(limit)} h or more (${number(drawn)}${all})`],
    ];
  },
};

export class MarketMap extends SiteMap {
  /** `onSite` is given the name of a site that was chosen to be looked at. */
  constructor(sites, onChoose, onSite) {
    super($("#map"), $("#legend"), sites, onChoose);
    Object.assign(this, { onSite, marked: -1 });
    this.by = $("#colouring [aria-pressed=true]").dataset.by;
    for (const tab of $("#colouring").children) {
      tab.onclick = () => {
        for (const other of $("#colouring").children) other.setAttribute("aria-pressed", other === tab);
        this.by = tab.dataset.by;
        if (this.view) this.show(this.view, this.live);
      };
    }
  }

  /** How far an event reaches unless the user says otherwise: in metres, or without coordinates in sites. */
  get reach() {
    const { sites, viewport } = this;
    return sites.measured ? Number(Math.max(viewport.side / viewport.zoom / 8, 100).toPrecision(1)) : Math.ceil(sites.sites.length / 10);
  }

  show(view, live) {
    $("[data-by=built]").hidden = !view.invests;
    if (this.by === "built" && !view.invests) $("[data-by=channel]").click();
    const steerable = live && this.by !== "waited";
    Object.assign(this, { view, live, steerable });
    this.canvas.classList.toggle("steerable", steerable);
    write($("#map-caption"), `Lines join sites that conflict.${this.by === "channel" && view.sellers?.[0].length > 1 ? " Each slice is a lease." : ""} ${this.sites.caption} ${steerable ? "Click to add an event." : "Click a site to see why it waited."}`);
    write($("#visits"), (view.visits ?? []).map((visit) => visiting(visit, view.time)).join("\n"));
    this.redraw();
  }

  choose(spot) {
    const site = this.siteAt(this.viewport.projection()(spot));
    if (this.steerable) super.choose(spot);
    else if (site >= 0) this.onSite(this.sites.sites[site]);
  }

  /** Rings a site, and brings it into sight. */
  mark(name) {
    this.marked = this.sites.sites.indexOf(name);
    if (this.marked >= 0 && this.pixels) this.viewport.reveal(this.pixels[this.marked]);
    this.redraw();
  }

  /** The keys of an event's place. Without coordinates there are no circles, so it names its sites. */
  areaAt(spot, reach) {
    if (this.sites.measured) {
      const position = spot.map(Math.round);
      return { count: this.around(position).filter(({ distance }) => distance <= reach).length, place: { position, radius: `${reach}m` } };
    }
    const sites = this.around(spot).slice(0, reach).map(({ site }) => this.sites.sites[site]);
    return { count: sites.length, place: { sites } };
  }

  draw() {
    if (this.view) super.draw();
  }

  /** Returns the legend. */
  drawAreas(pen) {
    const { view, sites, pixels, radius, viewport } = this, project = viewport.projection();
    const crowds = view.events.filter((event) => event.kind === "crowd" && event.time <= view.time && view.time < event.until);
    for (const [areas, colour] of [[crowds, CROWD], [view.visits ?? [], INCUMBENT]]) {
      for (const { spot, metres } of areas) if (spot) disc(pen, project(spot), metres * viewport.scale, `${colour}1c`, colour);
    }
    for (const site of crowds.flatMap((crowd) => crowd.sites ?? []).map((name) => sites.sites.indexOf(name))) {
      if (site >= 0) disc(pen, pixels[site], 2.4 * radius, `${CROWD}38`);
    }
    const barred = pixels.filter((_, site) => view.barred?.[site]);
    pen.fillStyle = `${INCUMBENT}48`;
    for (const [x, y] of barred) pen.fillRect(x - 1.7 * radius, y - 1.7 * radius, 3.4 * radius, 3.4 * radius);
    if (viewport.pointer && this.steerable && sites.measured) disc(pen, viewport.pointer, this.reach * viewport.scale, "#1c25300a", "#8a94a0");
    return barred.length ? [shape("square", "an incumbent holds channels")] : [];
  }

  drawSites(pen) {
    const { view, sites, pixels, radius } = this, areas = this.drawAreas(pen);
    let colours = (site) => this.sellersTo(site).map(providerColour), plain = (site) => (view.load[site] > view.capacity[site] ? SHORT : IDLE);
    let keys = view.leases.flatMap((count, seller) => (count ? [key(providerColour(seller), `from ${sites.providers[seller]} (${count})`)] : []));
    const lending = this.by === "channel" ? [...pixels.keys()].filter((site) => view.lent?.[site]) : [];
    keys.push(key(IDLE, "no lease"), key(SHORT, "no lease, and overloaded"), ...(lending.length ? [shape("ring", "gives up a channel")] : []));
    const both = lending.filter((site) => colours(site).length).length;
    if (both) keys.push(shape("ring both", `leases one and gives one up (${number(both)})`));
    if (this.by !== "channel") {
      const [step, names] = SCALES[this.by](view);
      [colours, plain] = [(site) => (step(site) ? [HEAT[step(site)]] : []), () => IDLE];
      keys = names.map((name, place) => key(HEAT[place], name));
    }
    const waiting = this.by === "waited" && this.live ? [...pixels.keys()].filter((site) => view.waited[site] > 0) : [];
    for (const site of waiting) disc(pen, pixels[site], 1.9 * radius, "#fff0", SHORT);
    if (waiting.length) keys.push(shape("ring", "waiting now"));
    const up = [...pixels.keys()].filter((site) => view.up[site]);
    for (const site of up) if (!colours(site).length) disc(pen, pixels[site], 0.7 * radius, plain(site));
    for (const site of lending) disc(pen, pixels[site], (colours(site).length ? 2 : 1.05) * radius, "#fff", providerColour(sites.provider[site]), 1.6);
    for (const site of up) pie(pen, pixels[site], 1.3 * radius, colours(site));
    for (const [site, place] of pixels.entries()) if (!view.up[site]) disc(pen, place, radius, INK, "#fff");
    if (this.marked >= 0) disc(pen, pixels[this.marked], 2 * radius + 6, "#0072b222", "#0072b2", 2.5);
    return [...keys, ...(up.length < pixels.length ? [key(INK, "down")] : []), ...areas];
  }

  /** One for each of its leases. The first release's views have a single `channel`. */
  sellersTo(site) {
    return (this.view.sellers?.[site] ?? [this.view.channel[site]]).filter((seller) => seller >= 0);
  }

  describe(site) {
    const { view, sites } = this, sellers = this.sellersTo(site).map((seller) => sites.providers[seller]);
    const lease = sellers.length ? `Leases ${counted(sellers.length, "channel")} from ${[...new Set(sellers)].join(" and ")}` : "No lease";
    return [
      view.up[site] ? lease + (view.lent?.[site] ? `; gives up ${counted(view.lent[site], "channel")}` : "") : "Down",
      `Load ${number(view.load[site])} GB/h, own capacity ${number(view.capacity[site])}`,
      `Reputation ${view.reputation[site].toFixed(2)}${view.waited[site] ? `, waiting ${number(view.waited[site])} h` : ""}`,
      view.built?.[site] && `${counted(view.built[site], "step")} of capacity built`,
      view.worst_wait?.[site] && `Longest wait ${number(view.worst_wait[site])} h`,
      view.barred?.[site] && `An incumbent holds ${counted(view.barred[site], "channel")} here`,
    ];
  }
}

function pie(pen, [x, y], radius, colours) {
  if (colours.length === 1) return disc(pen, [x, y], radius, colours[0], "#fff");
  for (const [slice, fillStyle] of colours.entries()) {
    pen.beginPath();
    pen.moveTo(x, y);
    pen.arc(x, y, radius, ...[slice, slice + 1].map((edge) => (2 * edge / colours.length - 0.5) * Math.PI));
    pen.closePath();
    Object.assign(pen, { fillStyle, strokeStyle: "#fff", lineWidth: 0.6 }).fill();
    pen.stroke();
  }
}

const shape = (className, name) => element("span", {}, element("i", { className }), name);
