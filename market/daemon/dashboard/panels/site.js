// One site, found by its name or on the map: its waits, their causes, and who stood in the way.

import { call } from "../api.js";
import { fill } from "../forms/dialogs.js";
import { $, element, renew, tell, write } from "../page.js";
import { counted } from "../words.js";

const LEAST_REST = 2000;
let open;

/** A site's name, which leads to it. */
export const siteLink = (name, text = name) => element("button", { className: "link", title: text, onclick: () => open?.find(name) }, text);

export class SitePanel {
  constructor(path, map) {
    open = Object.assign(this, { path, map, notBefore: 0 });
    const form = $("#finder");
    form.reset();
    fill($("#site-names"), map.sites.sites);
    form.onsubmit = (event) => {
      event.preventDefault();
      this.find(form.elements.sought.value);
    };
    $("#site-close").onclick = () => {
      this.close();
      form.elements.sought.focus();
    };
  }

  close() {
    this.name = this.asking = null;
    this.map.mark(null);
    $("#site").hidden = true;
    for (const part of ["story", "causes", "others"]) $(`#site-${part}`).replaceChildren();
    tell($("#site-error"), "");
  }

  async find(name) {
    this.close();
    write($("#site h3"), `Looking for ${name}…`);
    $("#site").hidden = false;
    $("#site").scrollIntoView({ block: "nearest" });
    if (!(await this.ask(name))) return;
    this.map.mark(this.name);
    $("#site").focus({ preventScroll: true });
    $("#site").scrollIntoView({ block: "nearest" });
  }

  /** It asks again only if the run has moved, and seldom enough to leave its worker in peace. */
  follow(job) {
    this.standing = String([job.time, job.status]);
    if (!this.name || this.asking || this.standing === this.shown) return;
    if (job.status !== "running" || performance.now() > this.notBefore) this.ask(this.name);
  }

  /** Whether it came to be shown. */
  async ask(name) {
    const mine = (this.asking = {}), { standing } = this, began = performance.now();
    const site = await call("GET", `${this.path}/site?name=${encodeURIComponent(name)}`).catch((error) => error);
    if (mine !== this.asking) return false;
    if (site instanceof Error) {
      this.close();
      tell($("#site-error"), site.message);
      return false;
    }
    Object.assign(this, { name: site.name, asking: null, shown: standing, notBefore: performance.now() + LEAST_REST + 10 * (performance.now() - began) });
    this.draw(site);
    return true;
  }

  draw({ name, provider, story, causes, in_the_way }) {
    const away = this.map.sites.sites.includes(name) ? "" : " It lies outside the part of the network that the map shows.";
    write($("#site h3"), `${name} (${provider})`);
    write($("#site-story"), story + away);
    $("#site-causes").replaceChildren(...causes.map((cause) => element("li", {}, element("b", {}, `${counted(cause.bids, "bid")}, ${cause.name}`), `: ${cause.meaning}.`)));
    renew($("#site-others"), in_the_way.flatMap(({ text, sites }) => [
      element("p", { className: "quiet" }, `${text}:`),
      element("div", { className: "bars" }, ...sites.flatMap((other) => [
        element("span", {}, siteLink(other.name, `${other.name} (${other.provider})`)),
        element("progress", { max: sites[0].value, value: other.value }),
        element("span", {}, other.text),
      ])),
    ]));
  }
}
