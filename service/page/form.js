// A form that is described anew at each change. Asking for a field both shows it and gives its value.

import { button, element, newId, setChildren, setOptions, setText } from "./elements.js";
import { setProse } from "./prose.js";

/** The JSON pointer to a place in a request. */
export const pointer = (...path) =>
  path.map((step) => `/${String(step).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");

const pairs = (options) => options.map((option) => (Array.isArray(option) ? option : [option, option]));
const isWithin = (inner, outer) => `${inner}/`.startsWith(`${outer}/`);

/**
 * Every field has a name, a label and the value that it has until the user sets one. Of its options, `at` is
 * the pointer whose faults it shows, by default that of its name, and `hint` stands beneath it.
 */
export class Form {
  element = element("div.fields");
  // What is wrong with the fields themselves, as of the last `draw`.
  faults = [];
  // What the last `draw` had to do without.
  awaited = [];
  #chosen;
  #changed;
  // By name. A part is `{box, ...}`, and is kept while it is described, so that it keeps the focus.
  #parts = new Map();
  #earlier;
  #siblings;
  #fetched = new Map();

  /** `chosen` is a Map of what the user has set, which no default replaces. `changed` is told which field. */
  constructor(chosen, changed) {
    [this.#chosen, this.#changed] = [chosen, changed];
  }

  draw(describe) {
    [this.#earlier, this.#parts, this.faults, this.awaited] = [this.#parts, new Map(), [], []];
    return this.#into(this.element, () => describe(this));
  }

  #into(parent, describe) {
    const outer = this.#siblings;
    this.#siblings = [];
    const result = describe();
    setChildren(parent, this.#siblings);
    this.#siblings = outer;
    return result;
  }

  #part(name, make) {
    const part = this.#earlier.get(name) ?? make();
    this.#parts.set(name, part);
    this.#siblings.push(part.box);
    return part;
  }

  set(name, value) {
    this.#chosen.set(name, value);
    this.#changed(name);
  }

  /**
   * What `fetch()` gives, once it has come, for as long as `key` stays the same. Until then, what it gave last.
   * One is fetched at a time, so that none pile up behind a slider.
   */
  later(name, key, fetch) {
    let entry = this.#fetched.get(name);
    if (entry?.key !== key && !entry?.coming) {
      this.#fetched.set(name, (entry = { key, value: entry?.value }));
      const take = (value) => {
        Object.assign(entry, { value, coming: null });
        this.#changed();
      };
      entry.coming = fetch().then(take, () => take(undefined));
    }
    if (entry.coming) this.awaited.push(entry.coming);
    return entry.value;
  }

  /** A field of one control, or with no `makeControl`, a set of them. */
  #field(name, label, { at = pointer(name), hint = "", look = "" }, makeControl) {
    const part = this.#part(name, () => {
      const [id, notes] = [newId(), element("div", { id: newId() }, element("p.hint"), element("p.fault"))];
      const control = makeControl?.() ?? element("div.fields");
      const caption = makeControl ? element("label", { for: id }) : element("legend");
      const box = element(makeControl ? "div" : "fieldset", caption, control, notes);
      const described = makeControl ? Object.assign(control, { id, name }) : box;
      described.setAttribute("aria-describedby", notes.id);
      return { box, caption, control, hint: notes.firstChild, fault: notes.lastChild };
    });
    part.at = at;
    part.box.className = `${makeControl ? "field" : "group"} ${look}`;
    setProse(part.caption, label);
    setProse(part.hint, hint);
    return part.control;
  }

  #input(name, label, fallback, options, attributes) {
    const input = this.#field(name, label, options, () => element("input", attributes));
    const text = this.#chosen.get(name) ?? String(fallback ?? "");
    if (input.value !== text) input.value = text;
    input.placeholder = options.optional ?? "";
    input.oninput = () => this.set(name, input.value);
    return input;
  }

  /** With `optional`, which is the word shown in its place, it may be left empty and is then undefined. */
  number(name, label, fallback, options = {}) {
    const input = this.#input(name, label, fallback, options, { type: "number", step: "any" });
    if (input.value) return input.valueAsNumber;
    if (input.validity.badInput || !options.optional) this.refuse(name, "Give a number, such as 0.5 or 1e-3.");
  }

  text(name, label, fallback, options = {}) {
    return this.#input(name, label, fallback, options, { autocomplete: "off" }).value.trim();
  }

  numbers(name, label, fallback, options = {}) {
    const values = this.text(name, label, fallback.join(", "), options)
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map(Number);
    if (!values.every(Number.isFinite) || !(values.length || options.optional)) {
      this.refuse(name, "Give numbers with commas between them, such as 0.5, 2, 10.");
    }
    return values;
  }

  #pick(name, choices, fallback) {
    const values = choices.map(([value]) => value);
    return [this.#chosen.get(name), fallback].find((value) => values.includes(value)) ?? values[0];
  }

  /** A choice is text, or a pair of a value and its text. */
  select(name, label, choices, fallback, options = {}) {
    const select = this.#field(name, label, options, () => element("select"));
    const value = this.#pick(name, pairs(choices), fallback);
    setOptions(select, pairs(choices));
    select.value = value;
    select.onchange = () => this.set(name, select.value);
    return value;
  }

  #tick(key, attributes, label, isTicked, onchange) {
    const { box } = this.#part(key, () => ({
      box: element("label.tick", element("input", attributes), element("span")),
    }));
    Object.assign(box.firstChild, { checked: isTicked, onchange });
    setText(box.lastChild, label);
  }

  /** A few choices, side by side. */
  switch(name, label, choices, fallback) {
    const picked = this.#pick(name, choices, fallback);
    this.group(name, label, { look: "switch" }, () => {
      for (const [value, text] of choices) {
        this.#tick(`${name}=${value}`, { type: "radio", name, value }, text, value === picked, () =>
          this.set(name, value),
        );
      }
    });
    return picked;
  }

  check(name, label, fallback) {
    const isTicked = this.#chosen.get(name) ?? fallback;
    this.#tick(name, { type: "checkbox", name }, label, isTicked, () => this.set(name, !isTicked));
    return isTicked;
  }

  /** Any of some names. With `ticksNew`, those are ticked that have come since the user chose. */
  checks(name, label, names, fallback, { ticksNew, ...options } = {}) {
    const offered = (ticksNew && this.#chosen.get(`${name}:offered`)) || names;
    const wanted = new Set([...(this.#chosen.get(name) ?? fallback), ...names.filter((own) => !offered.includes(own))]);
    const choose = (values) => {
      if (ticksNew) this.#chosen.set(`${name}:offered`, names);
      this.set(name, values);
    };
    const ticked = names.filter((value) => wanted.has(value));
    this.group(name, label, { look: "ticks", ...options }, () => {
      for (const value of names) {
        const toggled = () => (wanted.has(value) ? ticked.filter((other) => other !== value) : [...ticked, value]);
        this.#tick(`${name}=${value}`, { type: "checkbox", name, value }, value, wanted.has(value), () =>
          choose(toggled()),
        );
      }
    });
    return ticked;
  }

  group(name, label, options, describe) {
    return this.#into(this.#field(name, label, options), describe);
  }

  /** Fields that stay out of sight until they are wanted, or one of them has a fault. */
  fold(name, label, describe) {
    const { box } = this.#part(name, () => ({
      box: element("details.whole", element("summary", label), element("div.fields")),
    }));
    const result = this.#into(box.lastChild, describe);
    box.hidden = !box.lastChild.children.length;
    return result;
  }

  /** A fold whose fields are described only while it is open. Its `hint` stands beside its label. */
  drawer(name, label, isOpen, { hint = "", look = "", at }, describe) {
    const part = this.#part(name, () => {
      const [summary, fault] = [element("summary", element("b"), element("span")), element("p.fault")];
      const box = element("details", { "data-name": name }, summary, element("div.fields"), fault);
      return { box, summary, fault, control: box.children[1] };
    });
    const { box, summary } = Object.assign(part, { at });
    Object.assign(box, { className: `drawer ${look}`, open: isOpen });
    summary.onclick = (event) => {
      event.preventDefault();
      this.set(name, !isOpen);
      box.scrollIntoView({ block: "nearest" });
    };
    setText(summary.firstChild, label);
    setText(summary.lastChild, hint);
    this.#into(part.control, () => isOpen && describe());
  }

  /** On a field or a button, or on the first one in a group. */
  focusOn(name) {
    const { box } = this.#parts.get(name);
    const control = box.querySelector("select, input, button") ?? box;
    control.focus();
    control.select?.();
  }

  /**
   * Rows that can be added and removed, at first one for each of `presets`. `describe(rowName, at, preset)` gives
   * the value of one. In the request's list, `offset` items come before them.
   */
  rows(name, label, { presets = [], offset = 0, adding, ...options }, describe) {
    const keys = this.#chosen.get(name) ?? [...presets.keys()];
    const add = () => {
      const key = Math.max(presets.length - 1, ...keys) + 1;
      this.set(name, [...keys, key]);
      this.focusOn(`${name}.${key}`);
    };
    const remove = (key) => {
      for (const own of this.#chosen.keys()) if (own.startsWith(`${name}.${key}.`)) this.#chosen.delete(own);
      this.set(
        name,
        keys.filter((other) => other !== key),
      );
      this.focusOn(`${name}.add`);
    };
    return this.group(name, label, options, () => {
      const values = keys.map((key, index) => {
        const row = `${name}.${key}`;
        const at = (options.at ?? pointer(name)) + pointer(offset + index);
        return this.group(row, `${label}, ${index + 1}`, { look: "row", at }, () => {
          const value = describe(row, at, presets[key]);
          this.button(`${row}.remove`, "Remove", () => remove(key));
          return value;
        });
      });
      this.button(`${name}.add`, adding, add);
      return values;
    });
  }

  button(name, text, onclick, ariaLabel = null) {
    const { box } = this.#part(name, () => ({ box: button(text, null, "button.quiet") }));
    Object.assign(box, { name, onclick, ariaLabel });
  }

  note(name, text, write = setProse) {
    write(this.#part(name, () => ({ box: element("p.muted.whole") })).box, text);
  }

  include(name, box) {
    this.#part(name, () => ({ box }));
  }

  refuse(name, detail) {
    this.faults.push({ name, detail });
  }

  /** Whether a field is for just that place. */
  has(place) {
    return [...this.#parts.values()].some((part) => part.at === place);
  }

  /** The field that holds the place of a fault most closely, or else the first that lies within it. */
  #placeOf({ name, pointer: place }) {
    if (!place) return this.#parts.get(name);
    const fields = [...this.#parts.values()].filter((part) => part.at);
    const holding = fields.filter((part) => isWithin(place, part.at)).sort((a, b) => b.at.length - a.at.length);
    return holding[0] ?? (place === "/model" ? undefined : fields.find((part) => isWithin(part.at, place)));
  }

  /** Puts each fault beside its field, and gives those that have none. */
  showFaults(faults) {
    const places = faults.map((fault) => this.#placeOf(fault));
    for (const part of this.#parts.values()) {
      if (!part.fault) continue;
      setProse(
        part.fault,
        faults
          .filter((_, index) => places[index] === part)
          .map((fault) => fault.detail)
          .join(" "),
      );
      part.control.ariaInvalid = places.includes(part) || null;
      if (places.includes(part)) part.box.closest("details:not(.drawer)")?.setAttribute("open", "");
    }
    return faults.filter((_, index) => !places[index]?.fault);
  }

  focusFault() {
    this.element.querySelector(":is(input, select)[aria-invalid], [aria-invalid] :is(input, select, button)")?.focus();
  }
}
