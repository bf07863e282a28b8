// The verdict, the steady states and the pictures of the current model.

import { post } from "./api.js";
import { conditionTables } from "./conditions.js";
import { byId, setText, showList } from "./elements.js";
import { recall, remember } from "./storage.js";
import { dataTable } from "./tables.js";
import { plotViewer } from "./viewer.js";
import { headline } from "./words.js";

const MOST_STATES_ACROSS = 6;

const pictures = plotViewer();
byId("pictures").append(pictures.element);
byId("pictures").open = recall("pictures") ?? true;
byId("pictures").ontoggle = () => remember("pictures", byId("pictures").open);

function showVerdict(result, reason, file) {
  setText(byId("headline"), result ? headline(result) : "No verdict");
  setText(byId("summary"), result?.summary ?? reason);
  Object.assign(byId("verdict"), {
    hidden: !result,
    className: `badge ${result?.verdict}`,
    textContent: result?.verdict,
  });
  const warnings = result?.warnings.filter((warning) => !file.warnings.includes(warning)) ?? [];
  if (result && file.interventions.length) warnings.push("This is the model before its interventions.");
  showList(byId("analysis-warnings"), warnings);
  byId("conditions").hidden = !result;
  byId("conditions").lastElementChild.replaceChildren(...(result ? conditionTables(result) : []));
}

function showSteadyStates(result) {
  const found = result?.steady_states.filter((steady) => steady.total > 0) ?? [];
  const names = Object.keys(found[0]?.densities ?? {}).slice(0, MOST_STATES_ACROSS);
  const rows = found.map(({ stability, isolated, total, densities }) => [
    isolated ? stability : `${stability}, one of a line`,
    total,
    ...names.map((name) => densities[name]),
  ]);
  const table = dataTable("Steady states with cells", ["steady state", "all cells", ...names], rows);
  byId("steady").replaceChildren(...(rows.length ? [table] : []));
}

/** Shows the verdict and the steady states together, and gives `current.analysis`. */
export async function analyse(file, signal) {
  const ask = async (route) => (await post(route, { model: file.model }, signal)).json();
  const answers = await Promise.allSettled(["models/validate", "steady-states", "conditions"].map(ask));
  signal.throwIfAborted();
  const [lineage, steadyStates, conditions] = answers.map((answer) => answer.value);
  showVerdict(conditions, answers[2].reason?.message, file);
  showSteadyStates(steadyStates);
  return { lineage, steadyStates, conditions };
}

export function showPictures({ model }) {
  const of = (route) => ({ route, body: { model } });
  pictures.show([
    { asked: of("models/validate"), view: "lineage", title: "Lineage and feedback" },
    { asked: of("curves"), view: "mu", title: "Growth against density" },
    { asked: of("curves"), view: "rates", title: "Rates against density" },
  ]);
}

/** All but "checked" mean that the card is of an earlier model. */
export function showStanding(standing) {
  const card = byId("analysis");
  card.dataset.standing = standing;
  card.setAttribute("aria-busy", standing === "unread" || standing === "following");
  byId("earlier-verdict").hidden = standing !== "faulty" || !byId("summary").textContent;
  if (standing !== "checked") pictures.outdate();
}
