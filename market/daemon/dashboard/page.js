// Building the page. Text always goes in as text, never as HTML: names come from users' files.

export const $ = (selector, within = document) => within.querySelector(selector);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Leaves unchanged text alone, so that it can be selected while the run goes on. */
export function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Shows a node with this text, or hides it if there is none. */
export function tell(node, text) {
  write(node, text ?? "");
  node.hidden = !text;
}

export function key(colour, name) {
  const dot = element("i");
  dot.style.background = colour;
  return element("span", {}, dot, name);
}

export function tile(name, value, aside = "") {
  return element("div", {}, element("dt", {}, name), element("dd", {}, value, element("small", {}, aside)));
}

/** New children, except while they would swallow a click or the keyboard's place. A link keeps the focus if it stays. */
export function renew(home, children) {
  if (home.matches(":active")) return;
  const focused = home.contains(document.activeElement) && document.activeElement.title;
  home.replaceChildren(...children);
  if (focused) [...home.querySelectorAll("button")].find((link) => link.title === focused)?.focus({ preventScroll: true });
}
