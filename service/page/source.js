// Keeps the editor's text, the current model and its verdict in step.

import { exportModel, faultsOf, importModel, readText, revisedText } from "./api.js";
import { announce, current, identity, update, withParameters } from "./current.js";
import { redraw, showFaults } from "./editor.js";
import { byId, pause, setText } from "./elements.js";
import { isEditable, modelIn, putNamed } from "./model-edits.js";
import { withValue } from "./parameter-text.js";
import { Warnings } from "./prose.js";
import { recall, remember } from "./storage.js";
import { analyse, showPictures, showStanding } from "./verdict.js";
import { counted } from "./words.js";

export const MILLISECONDS_AFTER_TYPING = 300;
const MILLISECONDS_BETWEEN_ROUNDS = 150;

const source = byId("source");
// Whether the text holds work of the user's, and what was said of the opened file that it no longer shows.
let origin = { isEdited: false, warnings: [], notes: [] };
// Ends all that is under way for the present text. `isSliding` is true while it follows the sliders.
let work = new AbortController();
let typing;
// Counts the changes of the text, and the requests for another.
let lastTurn = 0;
// The texts that Undo goes back to, and the last change, which the text may have yet to get.
let history = [];
let revising;
const warnings = new Warnings();
byId("saving").before(warnings.doubts, warnings.notes);

export const sourceText = () => source.value;
export const revisedSource = async () => (await revising, source.value);
export const showProblem = (problem) => setFaults(faultsOf(problem));
export const mayReplace = () => !origin.isEdited || confirm("Replace the model that you have edited?");
const asYaml = async (file) => (await exportModel(file, "yaml")).text();

function setFaults(faults) {
  showFaults(faults);
  if (faults.length || current.faults.length) update({ faults });
}

function keepText() {
  redraw();
  byId("undo").ariaDisabled = !history.length;
  remember("source", { text: source.value, example: byId("examples").value, origin });
}

function setStanding(standing) {
  const { states, processes } = current.file?.model ?? {};
  const size = () => `${counted(states.length, "state")}, ${counted(processes.length, "process", "processes")}`;
  const faulty = `Not checked: ${counted(current.faults.length, "fault")}`;
  setText(byId("status"), standing === "checked" ? size() : standing === "faulty" ? faulty : "Checking…");
  showStanding(standing);
}

function textChanged() {
  lastTurn++;
  clearTimeout(typing);
  work.abort();
  work = new AbortController();
  source.readOnly = false;
  keepText();
  byId("sliders").disabled = true;
  update({ isReady: false });
  setStanding("unread");
}

function accept(read) {
  setFaults([]);
  const both = (field) => [...new Set([...(origin[field] ?? []), ...(read[field] ?? [])])];
  warnings.show({ warnings: both("warnings"), notes: both("notes") });
}

function refuse(problem) {
  showProblem(problem);
  update({ isReady: false });
  setStanding("faulty");
}

function conclude(file, analysis) {
  update({ analysis });
  setStanding("checked");
  showPictures(file);
}

async function check() {
  const { signal } = work;
  try {
    const file = await importModel(source.value, signal);
    signal.throwIfAborted();
    accept(file);
    // A model can be asked about while a slow analysis of it goes on.
    update({ file, isReady: true, analysis: {} });
    byId("sliders").disabled = false;
    announce("read");
    conclude(file, await analyse(file, signal));
  } catch (problem) {
    if (!signal.aborted) refuse(problem);
  }
}

/** For a text that is SBML, or only names an example. */
const writtenOut = async (signal) => readText(await asYaml(current.file), signal);

/** The text after `change(model)`, which gets the model as it is written. */
export async function withChange(change, signal) {
  const { text, document } = await readText(source.value, signal).then(
    (read) => (isEditable(read.document) ? read : writtenOut(signal)),
    () => writtenOut(signal),
  );
  change(modelIn(document));
  return revisedText(text, document, signal);
}

/** Makes the text say what the editor's document does, unless another change comes within the delay. */
export function revise(document, delay) {
  if (history.at(-1) !== source.value) history.push(source.value);
  markEdited();
  textChanged();
  source.readOnly = true;
  const { signal } = work;
  revising = (async () => {
    await pause(delay);
    try {
      const text = await revisedText(source.value, document, signal);
      signal.throwIfAborted();
      Object.assign(source, { value: text, readOnly: false });
      keepText();
      check();
    } catch (problem) {
      if (signal.aborted) return;
      source.readOnly = false;
      refuse(problem);
    }
  })();
}

/** What the text reads as, once it says the same as the file. */
async function readAs(file, signal) {
  const read = await importModel(source.value, signal);
  if (identity(read) === identity(file)) return read;
  const text = await withChange((model) => {
    for (const [name, value] of Object.entries(file.model.parameters))
      if (value !== read.model.parameters[name]) putNamed(model, "parameters", name, String(value));
  }, signal);
  signal.throwIfAborted();
  // If the sliders have moved on, so has the text, and the next round sees to it.
  if (file === current.file) {
    source.value = text;
    keepText();
    announce("slide");
  }
  return importModel(text, signal);
}

/** One round at a time, each for the newest values, so that answers come in order and none pile up. */
async function followSliders(own) {
  own.isSliding = true;
  for (let file; file !== current.file && !own.signal.aborted; await pause(MILLISECONDS_BETWEEN_ROUNDS)) {
    file = current.file;
    try {
      const read = await readAs(file, own.signal);
      own.signal.throwIfAborted();
      accept(read);
      const analysis = await analyse(read, own.signal);
      if (file === current.file) conclude(read, analysis);
    } catch (problem) {
      if (file === current.file && !own.signal.aborted) refuse(problem);
    }
  }
  own.isSliding = false;
}

export function setParameters(values) {
  for (const [name, value] of Object.entries(values)) {
    if (value !== current.file.model.parameters[name]) source.value = withValue(source.value, name, value);
  }
  keepText();
  announce("slide");
  update({ file: withParameters(current.file, values), isReady: true });
  setStanding("following");
  if (work.isSliding) return;
  work.abort();
  followSliders((work = new AbortController()));
}

/** `isAnother` is false for a version of the same model, for which the forms keep their settings. */
export function load(text, { example = "", isEdited = false, isAnother = true, ...said } = {}) {
  if (isAnother) history = [];
  else if (source.value && source.value !== text) history.push(source.value);
  source.value = text;
  source.setSelectionRange(0, 0);
  source.parentElement.scrollTop = 0;
  byId("examples").value = example;
  origin = { isEdited, warnings: said.warnings, notes: said.notes };
  warnings.show(origin);
  setFaults([]);
  textChanged();
  if (isAnother) announce("replace");
  announce("text");
  return check();
}

/** Loads a model as YAML, unless the user has turned to another meanwhile. */
export async function loadFile(file, options) {
  const turn = ++lastTurn;
  const text = await asYaml(file);
  if (turn === lastTurn) await load(text, options);
}

export const loadExample = (example) => loadFile({ model: example }, { example });

/** Gives null if this tab has had no text. */
export function restore() {
  const kept = recall("source");
  return kept && load(kept.text, { example: kept.example, ...kept.origin, isAnother: false });
}

export function markEdited() {
  byId("examples").value = "";
  origin.isEdited = true;
}

source.oninput = () => {
  history = [];
  markEdited();
  textChanged();
  announce("text");
  typing = setTimeout(check, MILLISECONDS_AFTER_TYPING);
};

byId("undo").onclick = () => {
  if (!history.length) return;
  source.value = history.pop();
  load(source.value, { ...origin, isAnother: false });
};
