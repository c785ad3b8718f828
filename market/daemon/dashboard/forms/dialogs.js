// Opening a dialog, and saying in it what went wrong.

import { $, tell, write } from "../page.js";
import { blame } from "./mistakes.js";

export const fill = (select, names) => select.replaceChildren(...names.map((name) => new Option(name, name)));

/** Shows an error and marks its field, which it returns. Without one, it clears the last. */
export function complain(form, error) {
  const { field, sentence } = error ? blame(form, error) : {};
  for (const each of form.elements) each.ariaInvalid = each === field ? "true" : null;
  field?.closest("details")?.setAttribute("open", "");
  tell($("footer .alert", form), sentence);
  return field;
}

/** Opens a dialog whose form calls `act`. It stays open, with the reason, if that fails. */
export function ask(dialog, act) {
  const form = $("form", dialog), button = $(".primary", form);
  complain(form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (button.ariaBusy) return;
    const label = button.textContent;
    // A disabled button would lose the keyboard's focus.
    Object.assign(button, { ariaBusy: "true", textContent: "Working…" });
    try {
      await act(form.elements);
      dialog.close();
    } catch (error) {
      complain(form, error)?.focus();
    }
    Object.assign(button, { ariaBusy: null, textContent: label });
  };
  dialog.showModal();
}

export function askToConfirm(verb, job, consequence, act) {
  const dialog = $("#confirm-dialog");
  write($("h2", dialog), `${verb} ${job.name}?`);
  write($("p", dialog), consequence);
  write($(".primary", dialog), `${verb} the ${job.kind}`);
  ask(dialog, act);
}

/** Leaves in a form only the fieldsets whose `data-for` has one of these words. */
export function keepFieldsets(form, ...words) {
  for (const part of form.querySelectorAll("fieldset[data-for]")) {
    part.hidden = part.disabled = !part.dataset.for.split(" ").some((word) => words.includes(word));
  }
}
