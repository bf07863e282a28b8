// Starts the page, and opens and saves models.

import { call, exportModel, importModel } from "./api.js";
import { takeData } from "./ask-fit.js";
import { showEditor } from "./builder.js";
import { current, on } from "./current.js";
import { decode } from "./editor.js";
import { acceptFiles, byId, download, fileName } from "./elements.js";
import { startQuestions, turnTo } from "./questions.js";
import "./sliders.js";
import { load, loadExample, loadFile, mayReplace, restore, revisedSource, showProblem } from "./source.js";

const FIRST_EXAMPLE = "three-state";
const NEW_MODEL = "states: [S]\nprocesses: []\n";
const DATA_FILE = /\.(csv|tsv|xls[xm]?|ods)$/i;

/** SBML is shown as the YAML that it was converted to. If it is refused, its faults stand at its own lines. */
async function open(upload) {
  if (DATA_FILE.test(upload.name)) {
    takeData(upload);
    return turnTo("fit");
  }
  if (!mayReplace()) return;
  const content = await upload.arrayBuffer();
  const read = await importModel(content).catch(() => null);
  const options = { warnings: read?.warnings, notes: read?.notes };
  await (read?.format === "sbml" ? loadFile(read, options) : load(decode(content), options));
}

acceptFiles(byId("model-card"), byId("file"), (upload) => open(upload).catch(showProblem));
// A file that is dropped beside its place would take the place of the page.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
byId("open").onclick = () => byId("file").click();
byId("new").onclick = () => {
  if (!mayReplace()) return;
  load(NEW_MODEL);
  showEditor("editor");
};
byId("examples").onchange = ({ target }) => {
  if (target.value && mayReplace()) loadExample(target.value).catch(showProblem);
  else target.value = "";
};
byId("save-yaml").onclick = async () => download(new Blob([await revisedSource()]), fileName(current.file?.model, "yaml"));
byId("save-sbml").onclick = async () => {
  const name = fileName(current.file.model, "xml");
  await exportModel(current.file, "sbml").then(async (response) => download(await response.blob(), name), showProblem);
};
on("change", () => (byId("save-sbml").disabled = !current.isReady));

startQuestions();
try {
  const { examples } = await (await call("examples")).json();
  for (const { name, description } of examples) {
    byId("examples").append(Object.assign(new Option(name), { title: description }));
  }
} catch (problem) {
  showProblem(problem);
}
await (restore() ?? loadExample(FIRST_EXAMPLE).catch(showProblem));
