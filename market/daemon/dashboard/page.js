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

/** Opens a dialog whose form calls `act`. It stays open, with the reason, if that fails. */
export function ask(dialog, act) {
  const form = $("form", dialog), alert = $(".alert", form), button = $(".primary", form);
  tell(alert, "");
  form.onsubmit = async (event) => {
    event.preventDefault();
    const label = button.textContent;
    Object.assign(button, { disabled: true, textContent: "Working…" });
    try {
      await act(form.elements);
      dialog.close();
    } catch (error) {
      tell(alert, error.message);
    }
    Object.assign(button, { disabled: false, textContent: label });
  };
  dialog.showModal();
}
