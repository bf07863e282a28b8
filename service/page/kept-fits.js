// The fits that were kept for a comparison, as requests by name. They outlast a change of the model.

import { button, element, setText } from "./elements.js";
import { recall, remember } from "./storage.js";

const LONGEST_NAME = 200;

export const kept = new Map(recall("kept-fits"));

const store = () => remember("kept-fits", [...kept]);

export function discard(name) {
  kept.delete(name);
  store();
}

/** The controls that keep a finished fit's request. */
export function keeper({ model, estimate, data, seed }) {
  const usual = `${model.name ?? "Model"}: ${Object.keys(estimate).join(", ")}`.slice(0, LONGEST_NAME);
  const input = element("input.keep-as", { "aria-label": "A name for this fit", maxlength: LONGEST_NAME, placeholder: usual });
  const status = element("span.muted.kept", { role: "status" });
  function keep() {
    const name = input.value.trim() || usual;
    const done = kept.has(name) ? `It has taken the place of the earlier “${name}”.` : `Kept as “${name}”.`;
    kept.set(name, { model, estimate, data, seed });
    const next = kept.size > 1 ? "Compare fits now has it." : "Fit a rival, keep it too, and open Compare fits.";
    setText(status, `${done} ${next}${store() ? "" : " The tab has no room for it, so do not reload."}`);
  }
  return [input, button("Keep for comparing", keep, "button.keep"), status];
}
