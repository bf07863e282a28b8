// The editor of states and processes, and the choice between it and the text.

import { buildProcesses, forgetRows, openRowAt } from "./build-process.js";
import { madeParameters } from "./build-rate.js";
import { current, on } from "./current.js";
import { Draft } from "./draft.js";
import { byId, setText } from "./elements.js";
import { put, putNamed, rename, renamingFault, unusedName, usersOf } from "./model-edits.js";
import { showSentences } from "./prose.js";
import { loadFile, showProblem } from "./source.js";
import { recall, remember } from "./storage.js";
import { unitSpelt } from "./time-units.js";
import { listed } from "./words.js";

// By field of the model. A value is kept under `values`, by name; a new one has the `usual` value.
const LISTS = {
  states: { one: "state", values: "initial", value: "Density at the start", stem: "X", liked: ["S", "P", "D"] },
  molecules: { one: "molecule", values: "initial", value: "Density at the start", stem: "c", liked: ["c"] },
  parameters: { one: "parameter", values: "parameters", value: "Value", stem: "k", usual: "1" },
  definitions: { one: "definition", values: "definitions", value: "Formula", stem: "f", usual: "1" },
};
const DRAWERS = {
  molecules: ["Molecules", "Growth factors and hormones"],
  parameters: ["Parameters", "Rename, add or remove"],
  definitions: ["Definitions", "Named formulas"],
  about: ["Name and units", ""],
};
const NOT_WRITTEN_OUT = "The editor shows a model that is written out in YAML or JSON.";

const drawers = Object.fromEntries(Object.keys(DRAWERS).map((name) => [name, {}]));
const draft = new Draft(draw);
const { form } = draft;
let shownFaults = [];

function namesIn(field) {
  const own = draft.model[field];
  return LISTS[field].usual ? Object.keys(own ?? {}) : (own ?? []);
}

function buildNamed(field, name, index) {
  const [{ file, model }, { one, values, value, usual }, row] = [draft, LISTS[field], `${field}.${index}`];
  const setName = (own) => {
    if (own === name) return undefined;
    return renamingFault(file, name, own) ?? rename(file, name, own);
  };
  const remove = () => {
    const users = usersOf(file, name);
    draft.forgetTyping();
    if (users.length) return `It is used by ${listed(users)}. Change ${users.length > 1 ? "those" : "that"} first.`;
    if (!usual) model[field].splice(index, 1);
    putNamed(model, values, name, undefined);
    form.focusOn(`${field}.add`);
  };
  const setValue = (text) => putNamed(model, values, name, usual || text ? text : undefined);
  const shown = Object.hasOwn(model[values] ?? {}, name) ? model[values][name] : "";
  form.group(row, `${one} ${index + 1}`, { look: "row named", at: draft.at(field, usual ? name : index) }, () => {
    draft.name(`${row}.name`, "Name", name, setName, { at: "" });
    draft.text(`${row}.value`, value, shown, setValue, {
      at: draft.at(values, name),
      optional: usual ? "" : "optional",
    });
    form.button(`${row}.remove`, "Remove", () => draft.edit(remove, row), `Remove ${name}`);
  });
}

function buildList(field) {
  const [{ model }, { one, stem, liked, usual }, names] = [draft, LISTS[field], namesIn(field)];
  names.forEach((name, index) => buildNamed(field, name, index));
  form.button(`${field}.add`, `Add a ${one}`, () => {
    const name = unusedName(model, stem, liked);
    madeParameters.delete(name);
    draft.edit(() => (usual ? putNamed(model, field, name, usual) : put(model, field, [...names, name])));
    form.focusOn(`${field}.${names.length}`);
  });
}

function buildAbout() {
  const { model } = draft;
  const unit = (name, label, hint) => {
    const set = (text) => putNamed(model, "units", name, text || undefined);
    draft.name(`units.${name}`, label, model.units?.[name], set, { at: draft.at("units", name), hint });
  };
  draft.name("name", "The model's name", model.name, (name) => put(model, "name", name), {
    at: draft.at("name"),
    look: "whole",
  });
  unit("time", "Unit of time", "What rates are per, such as day or week");
  unit("density", "Unit of density", "Such as cells/mm²");
  if (typeof model.description === "string") form.note("description", model.description, setText);
}

function build() {
  const { model } = draft;
  const drawer = (field, hint, describe) =>
    draft.drawer(field, DRAWERS[field][0], drawers[field], { hint, look: "minor", at: draft.at(field) }, describe);
  drawer("about", [model.name, model.units?.time, model.units?.density].filter(Boolean).join(", "), buildAbout);
  form.group("states", "States", { at: draft.at("states"), look: "section" }, () => buildList("states"));
  buildProcesses(draft);
  for (const field of ["molecules", "parameters", "definitions"])
    drawer(field, listed(namesIn(field)) || DRAWERS[field][1], () => buildList(field));
}

/** What to say of a name that has no value. It may be the unit of a rate such as 0.3/day. */
function lackOfValue(name) {
  const divides = ({ rate }) => rate?.replaceAll(" ", "").endsWith(`/${name}`);
  // A lone d or h is more often a parameter.
  const isUnit = unitSpelt(name) && (name.length > 1 || draft.model.processes?.some(divides));
  if (!isUnit) return "Give it a value, such as 0.25.";
  return `Rates are plain numbers, such as 0.3, and their unit of time goes under “Name and units”. If ${name} is meant as a parameter, give it a value.`;
}

/** In the editor, a fault stands at its row and needs no line. */
function atItsRow({ detail, pointer }) {
  const cause = detail.replace(/^Line \d+: /, "");
  const isEmpty = /^'\s*' is not a number/.test(cause);
  return { pointer, detail: isEmpty ? lackOfValue(pointer?.split("/").at(-1) ?? "") : cause };
}

function openFaultyRows(faults) {
  for (const { pointer } of faults) openRowAt(draft, pointer);
  form.draw(build);
  for (const { pointer } of faults) {
    const field = pointer?.slice(draft.at().length).split("/")[1];
    // A parameter's value also stands in the open rows of the processes that use it.
    const isInView = field === "parameters" && form.has(pointer);
    const drawer = drawers[{ name: "about", units: "about" }[field] ?? field];
    if (drawer && !isInView) drawer.isOpen = true;
  }
}

function draw(isNew) {
  if (byId("builder").hidden) return;
  byId("builder").inert = draft.isStale;
  if (draft.isStale) return;
  const faults = (draft.file ? current.faults : []).map(atItsRow);
  if (faults.length && (isNew || shownFaults !== current.faults)) openFaultyRows(faults);
  shownFaults = current.faults;
  form.draw(() => draft.file && build());
  byId("unshown").hidden = Boolean(draft.file);
  byId("show-text").hidden = current.isReady;
  byId("write-out").hidden = !current.isReady;
  const reason = current.isReady ? NOT_WRITTEN_OUT : draft.reason;
  const unplaced = draft.file ? form.showFaults([...faults, ...draft.refusals]) : [{ detail: reason }];
  showSentences(
    byId("builder-faults"),
    unplaced.map(({ detail }) => detail),
  );
}

export function showEditor(which) {
  remember("editing", which);
  for (const choice of byId("editing").elements) choice.checked = choice.value === which;
  byId("builder").hidden = which === "text";
  byId("text").hidden = which !== "text";
  draft.isShown = which !== "text";
  draw(false);
}

byId("builder").append(form.element);
byId("editing").onchange = ({ target }) => showEditor(target.value);
byId("show-text").onclick = () => {
  showEditor("text");
  byId("source").focus();
};
byId("write-out").onclick = () => loadFile(current.file, { isEdited: true, isAnother: false }).catch(showProblem);
on("change", () => (!draft.file || shownFaults !== current.faults) && draw(false));
on("text", () => madeParameters.clear());
on("replace", () => {
  forgetRows();
  byId("builder").scrollTop = 0;
});
showEditor(recall("editing") ?? "editor");
