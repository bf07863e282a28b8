// Runs a job, follows it, and shows its result.

import { call, post } from "./api.js";
import { byId, download, fileName, showFigure, showList } from "./elements.js";

const VIEWS = {
  ode: { densities: "Densities", mu: "Growth parameter μ", definitions: "Definitions" },
  gillespie: { statistics: "Mean and spread", total: "All cells", trajectories: "Single runs" },
};
const POINTS = 201;
const KEPT_RUNS = 10;
const MILLISECONDS_PER_LOOK = 200;

const form = byId("simulation");
const fields = form.elements;
// The model that Run would use, the job that is under way, and the one whose result is shown.
let file = null;
let running = null;
let shown = null;
// What the user has set in the form, which no default replaces.
let chosen = {};

/** Each gives the fields of a request. The model's own `initial` is in densities for both kinds of job. */
const STARTS = {
  initial: () => ({}),
  half: ({ model, interventions }) => ({
    initial: "steady",
    interventions: [{ time: 0, scale: Object.fromEntries(model.states.map((s) => [s, 0.5])) }, ...interventions],
  }),
  steady: () => ({ initial: "steady" }),
  first: ({ model }) => ({ model: { ...model, initial: { [model.states[0]]: 1 } } }),
};

export function setFile(current) {
  file = current;
  byId("run").disabled = !file || Boolean(running);
}

export function offerStarts({ model }, steady) {
  const starts = [
    model.initial && new Option("The model's initial densities", "initial"),
    steady && new Option("Half of the steady state", "half"),
    steady && new Option("The steady state", "steady"),
    new Option(`${model.states[0]} alone, at density 1`, "first"),
  ].filter(Boolean);
  fields.start.replaceChildren(...starts);
  if (starts.some((start) => start.value === chosen.start)) fields.start.value = chosen.start;
  const total = model.states.reduce((sum, state) => sum + (model.initial?.[state] ?? 0), 0) || steady?.total || 1;
  const forAThousandCells = total >= 100 ? 1 : 10 ** Math.round(3 - Math.log10(total));
  fields.volume.value = chosen.volume ?? model.volume ?? forAThousandCells;
}

export function forgetModel() {
  chosen = {};
  byId("outcome").hidden = true;
  report("");
}

function request(kind) {
  const times = { end: fields.end.valueAsNumber, points: POINTS };
  const body = { model: file.model, interventions: file.interventions, times, ...STARTS[fields.start.value](file) };
  if (kind === "ode") return body;
  const [volume, runs, seed] = [fields.volume, fields.runs, fields.seed].map((input) => input.valueAsNumber);
  return { ...body, volume, runs, keep: Math.min(runs, KEPT_RUNS), seed: Number.isNaN(seed) ? null : seed };
}

function report(status, faults = []) {
  byId("job-status").textContent = status;
  showList("job-faults", faults.map((fault) => fault.detail));
}

async function follow(id) {
  for (;;) {
    try {
      const job = await (await call(`jobs/${id}`)).json();
      if (!["queued", "running"].includes(job.status)) return job;
      byId("progress").value = job.progress;
      report(job.status === "queued" ? "Waiting for a worker…" : `Running: ${Math.floor(100 * job.progress)}%`);
    } catch (problem) {
      // A job outlives a restart of the service.
      if (problem.status < 500 && problem.status !== 429) throw problem;
      report(`${problem.message} Trying again…`);
    }
    await new Promise((resolve) => setTimeout(resolve, MILLISECONDS_PER_LOOK));
  }
}

async function resultAs(format) {
  const view = format === "json" ? "" : `&view=${byId("view").value}`;
  return (await call(`jobs/${shown.id}/result?format=${format}${view}`)).blob();
}

function showPlot() {
  return resultAs("svg").then(
    (blob) => showFigure("course", blob),
    (problem) => showFigure("course", null, problem.message),
  );
}

async function showResult(job, { model, warnings }) {
  shown = { id: job.id, model };
  const result = await (await call(`jobs/${job.id}/result`)).json();
  const views = Object.entries(VIEWS[job.kind]).filter(([view]) => view !== "definitions" || model.definitions);
  byId("view").replaceChildren(...views.map(([view, title]) => new Option(title, view)));
  showList("job-warnings", result.warnings.filter((warning) => !warnings.includes(warning)));
  await showPlot();
  byId("outcome").hidden = false;
  report(result.runs ? `${result.events.toLocaleString("en")} events, with the seed ${result.seed}.` : "");
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const [kind, used] = [fields.kind.value, file];
  running = post(`jobs/${kind}`, request(kind)).then((response) => response.json());
  setFile(file);
  report("");
  byId("progress").removeAttribute("value");
  byId("running").hidden = false;
  byId("outcome").hidden = true;
  try {
    const job = await follow((await running).id);
    if (job.status === "succeeded") await showResult(job, used);
    else report(job.error ? "" : "Cancelled.", job.error ? [{ detail: job.error }] : []);
  } catch (problem) {
    report("", problem.faults ?? [{ detail: problem.message }]);
  }
  running = null;
  setFile(file);
  byId("running").hidden = true;
};

function showKind() {
  fields.ensemble.hidden = fields.ensemble.disabled = fields.kind.value === "ode";
}

const showProblem = (problem) => report("", problem.faults);

form.oninput = ({ target }) => {
  chosen[target.name] = target.value;
  showKind();
};
// A browser may bring back the choice after a reload.
showKind();
byId("view").onchange = showPlot;
byId("cancel").onclick = () => running.then(({ id }) => call(`jobs/${id}/cancel`, { method: "POST" })).catch(showProblem);
for (const button of byId("downloads").querySelectorAll("button")) {
  button.onclick = () =>
    resultAs(button.value).then((blob) => download(blob, fileName(shown.model, `result.${button.value}`)), showProblem);
}
