// The verdict, the conditions and the two pictures of a model.

import { post } from "./api.js";
import { byId, element, showFigure, showList } from "./elements.js";

const HEADLINES = {
  strict: "The tissue holds",
  dynamic: "The tissue persists, without settling",
  neutral: "Balanced, with no control",
  unbounded: "The tissue grows without limit",
  extinct: "The tissue dies out",
  undetermined: "No verdict could be reached",
};
const ANSWERS = { true: "yes", false: "no", null: "–" };

const short = (value) => Number(value.toPrecision(4));

function table(title, rows) {
  const lines = rows.map((cells) => element("tr", ...cells.map((cell) => element("td", cell))));
  return [element("h3", title), element("table", ...lines)];
}

function checks(title, part) {
  const found = Object.entries(part ?? {}).filter(([, check]) => check?.basis);
  return table(title, found.map(([name, check]) => [name.replaceAll("_", " "), ANSWERS[check.holds], check.detail]));
}

function outcomes(ends) {
  const from = (start) => Object.entries(start).map(([name, value]) => `${name} = ${short(value)}`).join(", ");
  const rows = ends.map((end) => [end.kind.replace("_", " "), "from", from(end.start)]);
  return ends.length > 1 ? table("The end depends on the start", rows) : [];
}

function links(entry) {
  const range = ({ low, high }) => (high === null ? `above ${short(low)}` : `from ${short(low)} to ${short(high)}`);
  const margin = (gains) => (gains?.length ? `Unstable at gains ${gains.map(range).join(" and ")}.` : "");
  const rows = entry.links.map((link) => [
    link.process,
    link.essential ? "essential" : "",
    `Responds to ${link.responds_to.join(", ")}. ${margin(link.unstable_gains)}`,
  ]);
  return entry.stability === "stable" && rows.length ? table(`Feedback at steady state ${entry.steady_state}`, rows) : [];
}

function conditions(result) {
  const ofType = (type) => [
    ...checks(`Cell type ${type.states.join(", ")}`, type.dynamic),
    type.applicable ? "" : element("p", type.reason),
    ...type.steady_states.flatMap((steady) =>
      checks(`At ρ = ${Number(steady.rho.toPrecision(6))}: ${steady.stability}`, steady),
    ),
  ];
  return [
    ...outcomes(result.outcomes),
    ...result.regulation.flatMap(links),
    ...checks("Lineage", result.lineage_rules),
    ...result.cell_types.flatMap(ofType),
  ];
}

function headline({ verdict, outcomes }) {
  if (outcomes.length < 2) return HEADLINES[verdict];
  return verdict === "undetermined" ? "The end depends on the start" : `${HEADLINES[verdict]}, depending on the start`;
}

function showVerdict(result, reason, file) {
  byId("headline").textContent = result ? headline(result) : "No verdict";
  byId("summary").textContent = result?.summary ?? reason;
  Object.assign(byId("verdict"), {
    hidden: !result,
    className: `badge ${result?.verdict}`,
    textContent: result?.verdict,
  });
  const warnings = result?.warnings.filter((warning) => !file.warnings.includes(warning)) ?? [];
  if (result && file.interventions.length) warnings.push("This is the model before its interventions.");
  showList("analysis-warnings", warnings);
  byId("conditions").hidden = !result;
  byId("conditions").lastElementChild.replaceChildren(...(result ? conditions(result) : []));
}

/** Shows all of it, and gives the fullest stable steady state with cells, if there is one. */
export async function analyse(file, signal) {
  const ask = async (path, read, show) => {
    const outcome = await post(path, { model: file.model }, signal)
      .then((response) => response[read]())
      .then((answer) => [answer, ""], (problem) => [null, problem.message]);
    if (!signal.aborted) show?.(...outcome);
    return outcome[0];
  };
  const [found] = await Promise.all([
    ask("steady-states", "json"),
    ask("conditions", "json", (result, reason) => showVerdict(result, reason, file)),
    ask("models/validate?format=svg", "blob", (...outcome) => showFigure("lineage", ...outcome)),
    ask("curves?format=svg", "blob", (...outcome) => showFigure("growth", ...outcome)),
  ]);
  return found?.steady_states.findLast((steady) => steady.stability === "stable" && steady.total > 0);
}
