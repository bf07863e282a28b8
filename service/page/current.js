// The model that the page is about, and who hears of its changes.

export const current = {
  // `{model, interventions, warnings}`, as last read from the editor or set by a slider.
  file: null,
  // False while the editor's text has faults, or has yet to be read.
  isReady: false,
  // `{lineage, steadyStates, conditions}`. Each is missing until it has come, and where it was refused.
  analysis: {},
  // What is wrong with the text.
  faults: [],
};

const events = new EventTarget();

/**
 * "change": anything in `current`. "text": the text was typed in or loaded. "slide": a slider has changed it.
 * "read": a new text was read. "replace": it is another model altogether.
 */
export const on = (event, listener) => events.addEventListener(event, listener);
export const announce = (event) => events.dispatchEvent(new Event(event));

export function update(changes) {
  Object.assign(current, changes);
  announce("change");
}

/** Equal for files that give the same answers. */
export const identity = ({ model, interventions }) => JSON.stringify([model, interventions]);

export const withParameters = (file, values) => ({
  ...file,
  model: { ...file.model, parameters: { ...file.model.parameters, ...values } },
});
