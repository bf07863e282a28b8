// Keeps the editor's text, the current model and its verdict in step.

import { exportModel, faultsOf, importModel } from "./api.js";
import { announce, current, identity, update, withParameters } from "./current.js";
import { redraw, showFaults } from "./editor.js";
import { byId, pause, showList } from "./elements.js";
import { withValue } from "./parameter-text.js";
import { recall, remember } from "./storage.js";
import { analyse, showPictures, showStanding } from "./verdict.js";
import { counted } from "./words.js";

const MILLISECONDS_AFTER_TYPING = 300;
const MILLISECONDS_BETWEEN_ROUNDS = 150;
const REWRITTEN = "The text was written anew to change a parameter, so its layout and comments are gone.";

const source = byId("source");
// Whether the text holds work of the user's, and what was said of the opened file that it no longer shows.
let origin = { isEdited: false, warnings: [] };
// Ends all that is under way for the present text. `isSliding` is true while it follows the sliders.
let work = new AbortController();
let typing;
// Counts the changes of the text, and the requests for another.
let lastTurn = 0;

export const sourceText = () => source.value;
export const showProblem = (problem) => showFaults(faultsOf(problem));
export const mayReplace = () => !origin.isEdited || confirm("Replace the model that you have edited?");
const asYaml = async (file) => (await exportModel(file, "yaml")).text();

function keepText() {
  redraw();
  remember("source", { text: source.value, example: byId("examples").value, origin });
}

function setStanding(standing) {
  const { states, processes } = current.file?.model ?? {};
  const size = () => `${counted(states.length, "state")}, ${counted(processes.length, "process", "processes")}`;
  byId("status").textContent = standing === "checked" ? size() : standing === "faulty" ? "Not checked" : "Checking…";
  showStanding(standing);
}

function textChanged() {
  lastTurn++;
  clearTimeout(typing);
  work.abort();
  work = new AbortController();
  keepText();
  byId("sliders").disabled = true;
  update({ isReady: false });
  setStanding("unread");
}

function accept(read) {
  showFaults([]);
  showList(byId("file-warnings"), [...new Set([...origin.warnings, ...read.warnings])]);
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

/** What the text reads as, once it says the same as the file. */
async function readAs(file, signal) {
  const read = await importModel(source.value, signal);
  if (identity(read) === identity(file)) return read;
  const text = await asYaml(file);
  signal.throwIfAborted();
  source.value = text;
  origin.warnings = [...origin.warnings, REWRITTEN];
  keepText();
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
  update({ file: withParameters(current.file, values), isReady: true });
  setStanding("following");
  if (work.isSliding) return;
  work.abort();
  followSliders((work = new AbortController()));
}

/** `isAnother` is false for a version of the same model, for which the forms keep their settings. */
export function load(text, { example = "", warnings = [], isEdited = false, isAnother = true } = {}) {
  source.value = text;
  source.setSelectionRange(0, 0);
  source.parentElement.scrollTop = 0;
  byId("examples").value = example;
  origin = { isEdited, warnings };
  showList(byId("file-warnings"), warnings);
  textChanged();
  if (isAnother) announce("replace");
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
  markEdited();
  textChanged();
  typing = setTimeout(check, MILLISECONDS_AFTER_TYPING);
};
