// The verdict, the steady states and the pictures of the current model.

import { post } from "./api.js";
import { conditionTables } from "./conditions.js";
import { byId, setText } from "./elements.js";
import { setProse, Warnings } from "./prose.js";
import { recall, remember } from "./storage.js";
import { dataTable } from "./tables.js";
import { plotViewer } from "./viewer.js";
import { headline } from "./words.js";

const MOST_STATES_ACROSS = 6;
const BLANK = "The cells of this model do nothing yet. Add a process, and the verdict follows each change.";

const warnings = new Warnings();
byId("summary").before(warnings.doubts);
byId("steady").after(warnings.notes);

const pictures = plotViewer();
byId("pictures").append(pictures.element);
// On a phone they would push the questions out of sight.
byId("pictures").open = recall("pictures") ?? matchMedia("(min-width: 1100px)").matches;
byId("pictures").firstElementChild.onclick = () => void remember("pictures", !byId("pictures").open);

function showVerdict(result, reason, file) {
  setText(byId("headline"), result ? headline(result) : "No verdict");
  setText(byId("to-verdict"), `${byId("headline").textContent}: see the verdict`);
  setText(byId("subject").firstChild, file.model.name ? `For ${file.model.name}.` : "");
  setProse(byId("summary"), result?.summary ?? reason);
  setProse(byId("verdict"), result?.verdict ?? "");
  Object.assign(byId("verdict"), { hidden: !result, className: `badge ${result?.verdict}` });
  const own = result?.warnings.filter((warning) => !file.warnings.includes(warning)) ?? [];
  if (result && file.interventions.length) own.push("This is the model before its interventions.");
  warnings.show({ warnings: own, notes: result?.notes });
  const conditions = byId("conditions");
  conditions.hidden = !result;
  conditions.ontoggle = () =>
    conditions.lastElementChild.replaceChildren(...(result && conditions.open ? conditionTables(result) : []));
  conditions.ontoggle();
}

function showSteadyStates(result) {
  const found = result?.steady_states.filter((steady) => steady.total > 0) ?? [];
  const names = Object.keys(found[0]?.densities ?? {}).slice(0, MOST_STATES_ACROSS);
  const rows = found.map(({ stability, isolated, total, densities }) => [
    isolated ? stability : `${stability}, on a line`,
    total,
    ...names.map((name) => densities[name]),
  ]);
  const table = dataTable("Steady states with cells", ["steady state", "all cells", ...names], rows, { prose: [0] });
  byId("steady").replaceChildren(...(rows.length ? [table] : []));
}

/** Shows the verdict and the steady states together, and gives `current.analysis`. */
export async function analyse(file, signal) {
  const ask = async (route) => (await post(route, { model: file.model }, signal)).json();
  const answers = await Promise.allSettled(["models/validate", "steady-states", "conditions"].map(ask));
  signal.throwIfAborted();
  const [lineage, steadyStates, conditions] = answers.map((answer) => answer.value);
  const isBlank = !file.model.processes.length;
  showVerdict(isBlank ? undefined : conditions, isBlank ? BLANK : answers[2].reason?.message, file);
  showSteadyStates(isBlank ? undefined : steadyStates);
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
  byId("to-verdict").hidden = standing !== "checked";
  if (standing !== "checked") pictures.outdate();
}
