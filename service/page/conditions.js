// The checks behind a verdict, as tables.

import { element } from "./elements.js";
import { valueInWords } from "./field-words.js";
import { prose } from "./prose.js";
import { short } from "./words.js";

const ANSWERS = { true: "yes", false: "no", null: "–" };

function table(title, rows) {
  const seen = new Set();
  const heading = element("h3", prose(title, seen));
  const lines = rows.map((cells) => element("tr", ...cells.map((cell) => element("td", prose(cell, seen)))));
  return [heading, element("table.checks", ...lines)];
}

function checks(title, part) {
  const found = Object.entries(part ?? {}).filter(([, check]) => check?.basis);
  return table(
    title,
    found.map(([name, check]) => [valueInWords(name), ANSWERS[check.holds], check.detail]),
  );
}

function outcomes(ends) {
  const from = (start) =>
    Object.entries(start)
      .map(([name, value]) => `${name} = ${short(value)}`)
      .join(", ");
  const rows = ends.map((end) => [valueInWords(end.kind), "from", from(end.start)]);
  return ends.length > 1 ? table("The end depends on the start", rows) : [];
}

export function gainRanges(gains) {
  const range = ({ low, high }) => (high === null ? `above ${short(low)}` : `from ${short(low)} to ${short(high)}`);
  return gains.map(range).join(" and ");
}

function links(entry) {
  const margin = (gains) => (gains?.length ? `Unstable at gains ${gainRanges(gains)}.` : "");
  const rows = entry.links.map((link) => [
    link.process,
    link.essential ? "essential" : "",
    `Responds to ${link.responds_to.join(", ")}. ${margin(link.unstable_gains)}`,
  ]);
  return entry.stability === "stable" && rows.length
    ? table(`Feedback at steady state ${entry.steady_state}`, rows)
    : [];
}

export function conditionTables(result) {
  const ofType = (type) => [
    ...checks(`Cell type ${type.states.join(", ")}`, type.dynamic),
    type.applicable ? "" : element("p", prose(type.reason)),
    ...type.steady_states.flatMap((steady) => checks(`At ρ = ${short(steady.rho, 6)}: ${steady.stability}`, steady)),
  ];
  return [
    ...outcomes(result.outcomes),
    ...result.regulation.flatMap(links),
    ...checks("Lineage", result.lineage_rules),
    ...result.cell_types.flatMap(ofType),
  ];
}
