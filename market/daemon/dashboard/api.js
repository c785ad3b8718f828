// The daemon's routes.

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function call(method, path, body, patience) {
  const token = sessionStorage.getItem("token"), json = body !== undefined && !(body instanceof Blob);
  const headers = new Headers(json ? { "Content-Type": "application/json" } : {});
  if (token) headers.set("Authorization", `Bearer ${token}`);
  let answer;
  try {
    const signal = patience && AbortSignal.timeout(patience);
    answer = await fetch(path, { method, headers, signal, body: json ? JSON.stringify(body) : body });
  } catch {
    throw new Error("The daemon does not answer.");
  }
  const value = await answer.json().catch(() => null);
  if (!answer.ok) throw new Refusal(answer.status, value?.detail ?? value?.status ?? `The daemon answers with ${answer.status}.`);
  return value;
}

export const get = (path) => call("GET", path, undefined, 20000);
export const post = (path, body) => call("POST", path, body);
export const upload = async (file) => (await post(`/api/uploads?name=${encodeURIComponent(file.name)}`, file)).file;
export const address = (job) => `${job.kind === "run" ? "runs" : "studies"}/${job.id}`;

let known;
export const choices = async () => (known ??= await call("GET", "/api/choices"));
