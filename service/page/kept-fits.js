// The fits that were kept for a comparison, by name. They outlast a change of the model.

import { button, element, setText } from "./elements.js";
import { recall, remember } from "./storage.js";

const LONGEST_NAME = 200;

/** Each is `{body, job, file, text}`: its request, its job, and the model that it was asked of. */
export const kept = new Map(recall("fits"));

const store = () => remember("fits", [...kept]);

export function discard(name) {
  kept.delete(name);
  store();
}

/** The controls that keep a finished fit's request. */
export function keeper({ body: { model, estimate, data, seed }, job, file, text }) {
  const usual = `${model.name ?? "Model"}: ${Object.keys(estimate).join(", ")}`.slice(0, LONGEST_NAME);
  const input = element("input.keep-as", { maxlength: LONGEST_NAME, placeholder: usual });
  const status = element("span.muted.kept", { role: "status" });
  const choice = document.querySelector("[name=question][value=compare]");
  const compare = button("Compare fits", () => (choice.click(), choice.focus()), "button.compare");
  compare.hidden = true;
  function keep() {
    const name = input.value.trim() || usual;
    const done = kept.has(name) ? `It has taken the place of the earlier “${name}”.` : `Kept as “${name}”.`;
    kept.set(name, { body: { model, estimate, data, seed }, job, file, text });
    compare.hidden = kept.size < 2;
    const next = kept.size > 1 ? "" : "Now change the model or the parameters to fit, ask again, and keep that too.";
    setText(status, `${done} ${next}${store() ? "" : " The tab has no room for it, so do not reload."}`);
  }
  return [
    element("label.keeping", "Or name it", input),
    button("Keep for comparing", keep, "button.keep"),
    compare,
    status,
  ];
}
