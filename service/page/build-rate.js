// The fields of one rate: its kind of feedback, what it senses, and the values of its parameters.

import { isName, namesIn, RESERVED } from "./formulas.js";
import { namesOf, put, putNamed, speciesOf, unusedName, usersOf } from "./model-edits.js";
import { FEEDBACK, formulaOf, lawOf } from "./rate-laws.js";
import { timeUnit } from "./words.js";

const KINDS = [
  ["constant", "Constant"],
  ...Object.entries(FEEDBACK).map(([kind, { label }]) => [kind, label]),
  ["formula", "Any formula"],
];
const USUAL_SCALE = "100";
const USUAL_STEEPNESS = "2";

// The parameters that came from typing a rate, with their last values. They go again when nothing uses them.
export const madeParameters = new Map();

const varyingIn = (model) => new Set(["rho", "t", ...speciesOf(model), ...Object.keys(model.definitions ?? {})]);
const isParameter = (model, name) => Object.hasOwn(model.parameters ?? {}, name);

/** Gives its name. It is in the model once a rate uses it. */
export function newParameter(model, stem, value) {
  const name = unusedName(model, stem);
  madeParameters.set(name, value);
  return name;
}

export function dropUnusedParameters({ file, model }) {
  for (const name of madeParameters.keys()) {
    if (!isParameter(model, name) || usersOf(file, name).length) continue;
    madeParameters.set(name, model.parameters[name]);
    putNamed(model, "parameters", name, undefined);
  }
}

/** A name that is new becomes a parameter. It has no value at first, so that a slip of the pen is seen. */
export function setFormula(draft, process, field, formula, values = {}) {
  const { model } = draft;
  const known = new Set([...RESERVED, ...namesOf(model)]);
  if (field === "rate") process.rate = formula;
  else put(process, field, formula);
  for (const name of namesIn(formula).filter((own) => !known.has(own))) {
    if (!madeParameters.get(name)) madeParameters.set(name, Object.hasOwn(values, name) ? values[name] : "");
    putNamed(model, "parameters", name, madeParameters.get(name));
  }
  dropUnusedParameters(draft);
}

/** The row keeps its law while the rate stays as it wrote it, since a half-typed one could not be read back. */
function lawIn(row, rate, model) {
  const isKept = row.law && row.rate === rate;
  const read = lawOf(rate, varyingIn(model));
  if (!isKept) [row.law, row.rate, row.written] = [read, rate, new Map()];
  // On the way to "tau" lies "t".
  return row.law.kind === "constant" && read.kind !== "constant" ? { kind: "formula" } : row.law;
}

/** The law of another kind, with the parts that it shares with this one. */
function ofKind(kind, law, rate, model) {
  const most = law.most ?? (law.kind === "constant" ? rate : newParameter(model, "k", "1"));
  if (!FEEDBACK[kind]) return { ...law, kind, most };
  const scale = law.scale ?? newParameter(model, "K", USUAL_SCALE);
  return { sensed: "rho", steepness: USUAL_STEEPNESS, basal: "", ...law, kind, most, scale };
}

export function buildRate(draft, process, row, at) {
  const { model, form } = draft;
  const [prefix, rate] = [`process.${row.key}.`, process.rate ?? ""];
  const law = lawIn(row, rate, model);

  function write(changed, formula, values) {
    setFormula(draft, process, "rate", formula, values);
    [row.law, row.rate] = [changed, formula];
  }

  // Going through the kinds, as the arrow keys do, loses no formula.
  function setKind(kind) {
    row.written.set(law.kind, rate);
    const changed = ofKind(kind, law, rate, model);
    const fresh = kind === "formula" ? rate : kind === "constant" ? changed.most : formulaOf(changed);
    write(changed, row.written.get(kind) ?? fresh);
  }

  function part(name, label, text, options) {
    // A name that is typed over a number, or over another name, takes its value.
    const value = isParameter(model, text.trim()) ? model.parameters[text.trim()] : text.trim();
    if (value && Number.isFinite(Number(value))) (row.values ??= {})[name] = value;
    const set = (typed) => {
      const changed = name === "rate" ? { kind: row.law.kind } : { ...law, [name]: typed };
      const values = isName(typed.trim()) ? { [typed.trim()]: row.values?.[name] ?? "" } : {};
      row.written.clear();
      write(changed, name === "rate" ? typed : formulaOf(changed), values);
    };
    draft.text(prefix + name, label, text, set, { at: `${at}/rate`, ...options });
  }

  const unit = timeUnit(model.units, 1);
  const per = `${process.from ? "Per cell" : "Per volume"}${unit && ` and ${unit}`}.`;
  draft.select(`${prefix}law`, "Its rate", KINDS, law.kind, setKind, { look: "wide" });
  if (FEEDBACK[law.kind]) {
    const others = speciesOf(model).filter(isName);
    const sense = (sensed) => {
      row.written.clear();
      write({ ...law, sensed }, formulaOf({ ...law, sensed }));
    };
    const sensed = [["rho", "Its own type"], ...others, ...Object.keys(model.definitions ?? {})];
    draft.select(`${prefix}sensed`, "It senses", sensed, law.sensed, sense);
    const options = { at: `${at}/rate`, look: "parts", hint: `${per} Each is a number, a name or a formula.` };
    form.group(`${prefix}parts`, "", options, () => {
      for (const [name, label] of Object.entries(FEEDBACK[law.kind].parts)) part(name, label, law[name], { at: "" });
      part("basal", "Plus a basal rate", law.basal, { at: "", optional: "none" });
    });
  } else {
    const hint =
      law.kind === "constant"
        ? "A number, a name for a parameter, or a formula such as r*lambda."
        : "A state's name stands for its density, and rho for that of the cell's own type.";
    part("rate", law.kind === "constant" ? "Rate" : "Formula", rate, { look: "whole formula", hint: `${per} ${hint}` });
  }
  const used = namesIn(`${rate} ${process.stages ?? ""}`).filter((name) => isParameter(model, name));
  if (!used.length) return;
  form.group(`${prefix}values`, "Its parameters", { at: "" }, () => {
    for (const name of used) {
      const set = (value) => putNamed(model, "parameters", name, value);
      draft.text(`${prefix}value.${name}`, `${name} =`, model.parameters[name], set, {
        at: draft.at("parameters", name),
      });
    }
  });
}
