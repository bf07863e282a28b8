// Loads a model into the editor, and checks it as it changes.

import { analyse } from "./analysis.js";
import { call, exportModel, importModel } from "./api.js";
import { decode, redraw, showFaults } from "./editor.js";
import { byId, download, fileName, showList } from "./elements.js";
import { forgetModel, offerStarts, setFile } from "./simulation.js";

const FIRST_EXAMPLE = "three-state";
const MILLISECONDS_OF_PAUSE = 500;

const source = byId("source");
// What the editor's text was read as, or null while it has faults or is being read.
let file = null;
// What was said of the opened file, which its text in the editor no longer shows.
let openingWarnings = [];
let checking = new AbortController();
let pause;

function setCurrent(current, status) {
  file = current;
  setFile(file);
  byId("save-sbml").disabled = !file;
  byId("analysis").classList.toggle("stale", !file);
  byId("status").textContent = status;
}

function textChanged() {
  clearTimeout(pause);
  checking.abort();
  redraw();
  setCurrent(null, "Checking…");
}

function showProblem(problem) {
  showFaults(problem.faults ?? [{ detail: problem.message }]);
}

const counted = (count, one, many) => `${count} ${count === 1 ? one : many}`;

async function check() {
  const { signal } = (checking = new AbortController());
  try {
    const read = await importModel(source.value, signal);
    showFaults([]);
    showList("file-warnings", [...new Set([...openingWarnings, ...read.warnings])]);
    // A model can be simulated while a slow analysis of it goes on.
    offerStarts(read);
    setFile(read);
    const steady = await analyse(read, signal);
    if (signal.aborted) return;
    offerStarts(read, steady);
    const { states, processes } = read.model;
    setCurrent(read, `${counted(states.length, "state", "states")}, ${counted(processes.length, "process", "processes")}`);
  } catch (problem) {
    if (signal.aborted) return;
    showProblem(problem);
    setCurrent(null, "Not checked");
  }
}

function load(text, warnings = []) {
  source.value = text;
  source.setSelectionRange(0, 0);
  source.parentElement.scrollTop = 0;
  sessionStorage.removeItem("draft");
  openingWarnings = warnings;
  forgetModel();
  showList("file-warnings", warnings);
  textChanged();
  return check();
}

const mayReplace = () => !sessionStorage.draft || confirm("Replace the model that you have edited?");

async function loadExample(name) {
  await load(await (await exportModel({ model: name }, "yaml")).text());
}

/** SBML is shown as the YAML that it was converted to. If it is refused, its faults stand at its own lines. */
async function open(upload) {
  if (!upload || !mayReplace()) return;
  byId("examples").value = "";
  const content = await upload.arrayBuffer();
  const read = await importModel(content).catch(() => null);
  const text = read?.format === "sbml" ? await (await exportModel(read, "yaml")).text() : decode(content);
  await load(text, read?.warnings);
}

source.oninput = () => {
  byId("examples").value = "";
  textChanged();
  pause = setTimeout(check, MILLISECONDS_OF_PAUSE);
  sessionStorage.draft = source.value;
};
source.ondrop = (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  open(event.dataTransfer.files[0]).catch(showProblem);
};
byId("examples").onchange = ({ target }) => {
  if (target.value && mayReplace()) loadExample(target.value).catch(showProblem);
  else target.value = "";
};
byId("open").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  open(target.files[0]).catch(showProblem);
  // So that the same file can be opened again.
  target.value = "";
};
byId("save-yaml").onclick = () => download(new Blob([source.value]), fileName(file?.model, "yaml"));
byId("save-sbml").onclick = async () => {
  const name = fileName(file.model, "xml");
  await exportModel(file, "sbml").then(async (response) => download(await response.blob(), name), showProblem);
};

try {
  const { examples } = await (await call("examples")).json();
  for (const { name, description } of examples) {
    byId("examples").append(Object.assign(new Option(name), { title: description }));
  }
  if (sessionStorage.draft) {
    source.value = sessionStorage.draft;
    textChanged();
    await check();
  } else {
    byId("examples").value = FIRST_EXAMPLE;
    await loadExample(FIRST_EXAMPLE);
  }
} catch (problem) {
  showProblem(problem);
}
