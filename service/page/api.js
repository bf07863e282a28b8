// Calls to the public API, with a key where the service asks for one.

import { byId } from "./elements.js";

export class Problem extends Error {
  constructor({ detail, errors, status }) {
    super(detail);
    this.status = status;
    this.faults = errors ?? [{ detail }];
  }
}

// Requests that are refused together share one question.
let question = null;

/** Whether the user gave a key. */
function askForKey() {
  question ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    byId("key-hint").textContent = sessionStorage.key
      ? "That key is not known. Try another."
      : "It is kept in this tab only.";
    byId("key").value = dialog.returnValue = "";
    dialog.onclose = () => {
      question = null;
      if (dialog.returnValue) sessionStorage.key = byId("key").value.trim();
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return question;
}

export async function call(path, options = {}) {
  const key = sessionStorage.key;
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(`v1/${path}`, { ...options, headers }).catch(() => {
    throw new Problem({ detail: "The service does not answer." });
  });
  if (response.ok) return response;
  if (response.status === 401 && (key !== sessionStorage.key || (await askForKey()))) {
    return call(path, options);
  }
  const unexplained = { detail: `The service answered ${response.status}.`, status: response.status };
  throw new Problem(await response.json().catch(() => unexplained));
}

export function post(path, body, signal) {
  const headers = { "Content-Type": "application/json" };
  return call(path, { method: "POST", headers, body: JSON.stringify(body), signal });
}

export async function importModel(body, signal) {
  return (await call("models/import", { method: "POST", body, signal })).json();
}

export function exportModel({ model, interventions }, format) {
  return post(`models/export?format=${format}`, { model, interventions });
}
