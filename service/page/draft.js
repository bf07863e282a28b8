// The model that the editor shows, in step with the text, and a form whose fields change it.

import { faultsOf, readText } from "./api.js";
import { on } from "./current.js";
import { pause } from "./elements.js";
import { Form, pointer } from "./form.js";
import { isEditable, keepingTreatments, modelIn } from "./model-edits.js";
import { MILLISECONDS_AFTER_TYPING, revise, sourceText } from "./source.js";

const MISSHAPEN = "A part of the text does not have the form that a model needs.";

export class Draft {
  // What the text says, with all that the editor does not show. Null if it cannot be shown, for the `reason`.
  file = null;
  reason = "";
  // True from a change of the text until it has been read.
  isStale = true;
  form;
  #changed;
  #isShown = false;
  // Null until there is a text.
  #reading = null;
  // The names that are being typed, or were refused.
  #typed = new Map();
  // By field: what takes its value, at each key or once it is whole; and why that was refused.
  #setters = new Map();
  #namers = new Map();
  #refusals = new Map();

  /** `changed(isNew)` is told whether the file was read anew. */
  constructor(changed) {
    this.#changed = changed;
    this.form = new Form(this.#typed, (field) => this.#fieldChanged(field));
    this.form.element.addEventListener("change", ({ target }) => this.#named(target.name));
    on("text", () => this.#textChanged(0));
    on("slide", () => this.#textChanged(MILLISECONDS_AFTER_TYPING));
  }

  get model() {
    return modelIn(this.file);
  }

  /** The pointer to a place in the model, as a fault of the text has it. */
  at(...path) {
    return pointer(...(this.model === this.file ? [] : ["model"]), ...path);
  }

  /** The text is read only while the editor is in view. */
  set isShown(isShown) {
    this.#isShown = isShown;
    if (this.isStale && this.#reading) this.#textChanged(0);
  }

  async #textChanged(delay) {
    this.isStale = true;
    this.#reading?.abort();
    const { signal } = (this.#reading = new AbortController());
    if (!this.#isShown) return;
    this.#changed(false);
    if (delay) await pause(delay);
    const read = await readText(sourceText(), signal).catch((problem) => ({ reason: faultsOf(problem)[0].detail }));
    if (signal.aborted) return;
    this.file = isEditable(read.document) ? read.document : null;
    [this.reason, this.isStale] = [read.reason ?? MISSHAPEN, false];
    this.#typed.clear();
    this.#refusals.clear();
    this.#changed(true);
  }

  /** Does `change`, which may give the reason why it cannot be done. That then stands at the field. */
  edit(change, field, delay = 0) {
    const before = JSON.stringify(this.file);
    let refusal;
    keepingTreatments(this.file, () => (refusal = change()));
    for (const own of this.#refusals.keys()) if (!this.#typed.has(own) || own === field) this.#refusals.delete(own);
    if (typeof refusal === "string") this.#refusals.set(field, refusal);
    else this.#typed.delete(field);
    if (JSON.stringify(this.file) !== before) revise(this.file, delay);
    this.#changed(false);
  }

  /** Fields that go by their place in a list are about to mean something else. */
  forgetTyping() {
    this.#typed.clear();
  }

  get refusals() {
    return [...this.#refusals].map(([name, detail]) => ({ name, detail }));
  }

  #fieldChanged(field) {
    if (!this.#setters.has(field)) return;
    const value = this.#typed.get(field);
    this.edit(() => void this.#setters.get(field)(value), field, MILLISECONDS_AFTER_TYPING);
  }

  #named(field) {
    if (this.#typed.has(field)) this.edit(() => this.#namers.get(field)(this.#typed.get(field).trim()), field);
  }

  text(field, label, value, set, options) {
    this.#setters.set(field, set);
    this.form.text(field, label, value, options);
  }

  /** It is taken once it is whole, since a part of it could be another's name. `set` may give a refusal. */
  name(field, label, value, set, options) {
    this.#namers.set(field, set);
    this.form.text(field, label, value, options);
  }

  /** A value that is not on offer, as in a faulty model, is shown all the same. */
  select(field, label, choices, value, set, options) {
    this.#setters.set(field, set);
    const isOffered = choices.some((choice) => [choice].flat()[0] === value);
    this.form.select(field, label, isOffered ? choices : [value, ...choices], value, options);
  }

  /** `state.isOpen` follows it. */
  drawer(field, label, state, options, describe) {
    this.#setters.set(field, (isOpen) => (state.isOpen = isOpen));
    this.form.drawer(field, label, Boolean(state.isOpen), options, describe);
  }
}
