// The fields that take a file. Each is sent once, so what is run is what was shown.

import { upload } from "../api.js";
import { Mistake } from "./mistakes.js";

const sent = new WeakMap();

/** A browser says nothing when a field is given the file that it holds already. A copy is never that file. */
export function hold(field, file) {
  const files = new DataTransfer();
  files.items.add(new File([file], file.name));
  field.files = files.files;
}

/** For what the daemon has already: a file by its name there, or a scenario's tables. */
export function holdSent(field, given) {
  hold(field, new File([], typeof given === "string" ? given.split("/").at(-1) : "scenario"));
  sent.set(field.files[0], given);
}

/** What a request calls the field's file. */
export async function uploaded(field) {
  const [file] = field.files;
  if (!file) return "";
  if (!sent.has(file)) {
    if (!file.size) throw new Mistake(field, `${file.name} is empty.`);
    sent.set(file, await upload(file).catch((error) => Promise.reject(new Mistake(field, `${file.name}: ${error.message}`))));
  }
  const given = sent.get(file);
  field.dataset.file = typeof given === "string" ? given.split("/").at(-1) : file.name;
  return given;
}
