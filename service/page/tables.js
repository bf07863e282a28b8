// Tables of results, from rows or from the service's CSV.

import { element } from "./elements.js";
import { short } from "./words.js";

const MOST_ROWS = 1000;
const LONGEST_NAME = 30;
const FIELD = /("(?:[^"]|"")*"|[^,\r\n]*)(,|\r\n)/gy;
// What the service puts before text that a spreadsheet would compute.
const GUARD = /^'(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/;
const WORDS = new Map([
  ["TRUE", "yes"],
  ["FALSE", "no"],
  ["", null],
]);

/** It scrolls within its own frame, which the keyboard can reach. */
export function dataTable(title, headings, rows) {
  const looks = headings.map((_, column) => {
    const texts = rows.map((row) => row[column]).filter((value) => typeof value === "string");
    return texts.some((text) => text.length > LONGEST_NAME) ? "sentence" : texts.length ? "name" : "number";
  });
  const cell = (tag, column) => `${tag}.${looks[column]}`;
  const text = (value) => (typeof value === "string" ? value : short(value, 5));
  const head = element(
    "tr",
    ...headings.map((heading, column) => element(cell("th", column), { scope: "col" }, heading)),
  );
  const lines = rows
    .slice(0, MOST_ROWS)
    .map((row) => element("tr", ...row.map((value, column) => element(cell("td", column), text(value)))));
  const frame = element(
    "div.frame",
    { tabindex: 0, role: "region", "aria-label": title },
    element("table.data", element("thead", head), element("tbody", ...lines)),
  );
  return rows.length > MOST_ROWS
    ? element("div", frame, element("p.muted", `The first ${MOST_ROWS} rows are shown.`))
    : frame;
}

/** Text is always quoted, so what is bare is a number, a truth value or a heading. */
function valueOf(field) {
  if (field.startsWith('"')) return field.slice(1, -1).replaceAll('""', '"').replace(GUARD, "");
  if (WORDS.has(field)) return WORDS.get(field);
  return Number.isNaN(Number(field)) ? field.replaceAll("_", " ") : Number(field);
}

export function csvTable(title, csv) {
  const rows = [[]];
  for (const [, field, end] of csv.matchAll(FIELD)) {
    rows.at(-1).push(valueOf(field));
    if (end !== "," && rows.push([]) > MOST_ROWS + 2) break;
  }
  const [headings, ...body] = rows.slice(0, -1);
  return body.length ? dataTable(title, headings, body) : element("p.empty", "This table has no rows.");
}
