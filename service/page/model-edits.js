// Changes to a model as it is written: every value is text, and it may have faults.

import { isName, namesIn, RESERVED, withName } from "./formulas.js";
import { listed } from "./words.js";

const ORDER = "name description units states molecules parameters definitions processes id from to rate".split(" ");
// The fields of an intervention that go by name.
const ACTIONS = ["set", "add", "scale", "parameters", "freeze"];

const isMapping = (value) => Object.getPrototypeOf(value ?? 0) === Object.prototype;
const isText = (value) => typeof (value ?? "") === "string";
const isListOf = (value, isItem) => Array.isArray(value ?? []) && (value ?? []).every(isItem);
const isTextByName = (value) => isMapping(value ?? {}) && Object.values(value ?? {}).every(isText);

/** A file is a model, or has one beside its interventions. */
export const modelIn = (file) => (Object.hasOwn(file, "model") ? file.model : file);

/** Whether each part that the editor shows is a list, a mapping or a text, as it should be. */
export function isEditable(file) {
  const model = isMapping(file) && modelIn(file);
  const isProcess = (own) =>
    isMapping(own) && [own.id, own.from, own.rate, own.stages].every(isText) && isListOf(own.to, isText);
  return (
    isMapping(model) &&
    isText(model.name) &&
    [model.states, model.molecules].every((names) => isListOf(names, isText)) &&
    [model.parameters, model.definitions, model.initial, model.units].every(isTextByName) &&
    isListOf(model.processes, isProcess) &&
    isListOf(file.interventions, isMapping)
  );
}

/** A new field goes where it is usual. One that is left empty is removed. */
export function put(part, field, value) {
  if (!Object.keys(value).length) return void delete part[field];
  const isLater = (other) => ORDER.includes(field) && !ORDER.slice(0, ORDER.indexOf(field)).includes(other);
  const first = Object.hasOwn(part, field) ? -1 : Object.keys(part).findIndex(isLater);
  const moved = first < 0 ? [] : Object.entries(part).slice(first);
  for (const [other] of moved) delete part[other];
  Object.assign(part, { [field]: value }, Object.fromEntries(moved));
}

/** In `parameters`, `initial` or the like. Undefined removes it. */
export function putNamed(model, field, name, value) {
  const values = { ...model[field], [name]: value };
  if (value === undefined) delete values[name];
  put(model, field, values);
}

export const speciesOf = (model) => [...(model.states ?? []), ...(model.molecules ?? [])];
export const namesOf = (model) => [...speciesOf(model), ...Object.keys({ ...model.parameters, ...model.definitions })];

export function unusedName(model, stem, liked = []) {
  const taken = new Set(namesOf(model));
  const numbered = Array.from({ length: taken.size + 1 }, (_, index) => stem + (index + 1));
  return [...liked, ...numbered].find((name) => !taken.has(name));
}

export const arrowOf = ({ from, to }) => `${from ?? "influx"} → ${to?.join(" + ") || "∅"}`;

/** Each as `[what it belongs to, the part that has it, its key there]`. */
function formulasIn(file) {
  const model = modelIn(file);
  const all = (what, part) => (isMapping(part) ? Object.keys(part).map((key) => [what(key), part, key]) : []);
  const ofProcess = (own) => ["rate", "stages"].map((field) => [own.id ?? arrowOf(own), own, field]);
  const ofStep = (step) => [
    ["a treatment", step, "when"],
    ...[step.set, step.add].flatMap((own) => all(() => "a treatment", own)),
  ];
  return [
    ...(model.processes ?? []).flatMap(ofProcess),
    ...all((name) => name, model.definitions),
    ...all((name) => `the start of ${name}`, model.initial),
    ...(file.interventions ?? []).flatMap(ofStep),
  ].filter(([, part, key]) => typeof part[key] === "string");
}

const readersOf = (file, name) =>
  formulasIn(file).flatMap(([what, part, key]) => (namesIn(part[key]).includes(name) ? [what] : []));

/** What would be left with an unknown name if this one went. */
export function usersOf(file, name) {
  const processes = (modelIn(file).processes ?? []).filter(({ from, to }) => from === name || to?.includes(name));
  const isTreated = file.interventions?.some((step) =>
    ACTIONS.some((action) => Object.hasOwn(step[action] ?? {}, name)),
  );
  const users = [...processes.map((own) => own.id ?? arrowOf(own)), ...readersOf(file, name)];
  return [...new Set([...users, ...(isTreated ? ["a treatment"] : [])])];
}

/** Why it cannot be renamed so, if it cannot. */
export function renamingFault(file, old, name) {
  const model = modelIn(file);
  if (!name) return "Give it a name.";
  if (namesOf(model).includes(name)) return `The model already has something named ${name}.`;
  if (RESERVED.has(name)) return `In a formula, ${name} has a meaning of its own. Choose another name.`;
  if (isName(name)) return undefined;
  const [readers, rule] = [readersOf(file, old), "Use letters, digits and _, and start with a letter."];
  if (!speciesOf(model).includes(old)) return rule;
  return readers.length ? `The formula of ${listed([...new Set(readers)])} could not spell that. ${rule}` : undefined;
}

function renameKeys(part, fields, renamed) {
  for (const field of fields.filter((own) => isMapping(part[own])))
    part[field] = Object.fromEntries(Object.entries(part[field]).map(([key, value]) => [renamed(key, field), value]));
}

/** A state, molecule, parameter or definition, wherever it is named. */
export function rename(file, old, name) {
  const [model, renamed] = [modelIn(file), (own) => (own === old ? name : own)];
  for (const [, part, key] of formulasIn(file)) part[key] = withName(part[key], old, name);
  for (const field of ["states", "molecules"]) model[field] &&= model[field].map(renamed);
  for (const process of model.processes ?? []) {
    process.from &&= renamed(process.from);
    process.to &&= process.to.map(renamed);
  }
  renameKeys(model, ["parameters", "definitions", "initial"], renamed);
  // Of these names, only a definition can be frozen. A process may have the same one.
  const isDefinition = Object.hasOwn(model.definitions ?? {}, name);
  const inStep = (own, action) => ((action === "freeze") === isDefinition ? renamed(own) : own);
  for (const step of file.interventions ?? []) renameKeys(step, ACTIONS, inStep);
}

/** By process, the id that the service knows it by. */
function processIds({ processes }) {
  const taken = new Set(processes?.map(({ id }) => id));
  const free = ({ from, to }) => {
    const spelt = `${from ?? ""}->${to?.join("+") ?? ""}`;
    let id = spelt;
    for (let repeat = 2; taken.has(id); repeat++) id = `${spelt}#${repeat}`;
    taken.add(id);
    return id;
  };
  return new Map(processes?.map((process) => [process, process.id ?? free(process)]));
}

/** Makes the change, after which treatments still hold the same processes. */
export function keepingTreatments(file, change) {
  const before = processIds(modelIn(file));
  change();
  const ids = new Map([...processIds(modelIn(file))].map(([process, id]) => [before.get(process), id]));
  for (const step of file.interventions ?? []) renameKeys(step, ["freeze"], (id) => ids.get(id) ?? id);
}
