// Calls to the public API, with a key where the service asks for one.

import { watchedIfSlow } from "./compiling.js";
import { byId } from "./elements.js";
import { recall, remember } from "./storage.js";

export class Problem extends Error {
  constructor({ detail, errors, status }) {
    super(detail);
    this.status = status;
    this.faults = errors?.length ? errors : [{ detail }];
  }
}

export const faultsOf = (problem) => problem.faults ?? [{ detail: problem.message }];

export const usesKey = () => Boolean(recall("key"));

// Requests that are refused together share one question.
let question = null;

/** Whether the user gave a key. */
function askForKey() {
  question ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-hint").textContent = usesKey() ? "That key is not known. Try another." : "It is kept in this tab only.";
    byId("key").value = dialog.returnValue = "";
    dialog.onclose = () => {
      question = null;
      if (dialog.returnValue) remember("key", byId("key").value.trim());
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return question;
}

export async function call(path, options = {}) {
  const key = recall("key");
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await watchedIfSlow(fetch(`v1/${path}`, { ...options, headers })).catch(() => {
    throw new Problem({ detail: "The service does not answer." });
  });
  if (response.ok) return response;
  if (response.status === 401 && (key !== recall("key") || (await askForKey()))) {
    return call(path, options);
  }
  const unexplained = { detail: `The service answered ${response.status}.`, status: response.status };
  throw new Problem(await response.json().catch(() => unexplained));
}

export function post(path, body, signal, moreHeaders = {}) {
  const headers = { "Content-Type": "application/json", ...moreHeaders };
  return call(path, { method: "POST", headers, body: JSON.stringify(body), signal });
}

export async function importModel(body, signal) {
  return (await call("models/import", { method: "POST", body, signal })).json();
}

/** Gives `{text, document}`. The document is what the text says, with every value as text. */
export const readText = async (text, signal) => (await post("page/text", { text }, signal)).json();

/** Gives the text, changed only where the document says something else. */
export async function revisedText(text, document, signal) {
  return (await (await post("page/text", { text, document }, signal)).json()).text;
}

export function exportModel({ model, interventions }, format) {
  return post(`models/export?format=${format}`, { model, interventions });
}

/** `asked` is a route and its body, with `job` once that has been accepted. `view` names a table or a plot. */
export async function resultOf({ route, body, job }, format, view, signal) {
  const query = new URLSearchParams({ format, ...(view && { view }) });
  const response = await (job
    ? call(`jobs/${job}/result?${query}`, { signal })
    : post(`${route}?${query}`, body, signal));
  return response.blob();
}
