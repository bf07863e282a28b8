// Tables of results, from rows or from the service's CSV.

import { element } from "./elements.js";
import { columnLabel, valueInWords } from "./field-words.js";
import { ownNames, prose } from "./prose.js";
import { LEAST_P, short, timed } from "./words.js";

const MOST_ROWS = 1000;
const ROWS_AT_A_TIME = 40;
const LONGEST_NAME = 30;
const FIELD = /("(?:[^"]|"")*"|[^,\r\n]*)(,|\r\n)/gy;
// What the service puts before text that a spreadsheet would compute.
const GUARD = /^'(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/;
const WORDS = new Map([
  ["TRUE", true],
  ["FALSE", false],
  ["", null],
]);
const NUMERIC = /^(< )?[-+.,\de%]*$/;
// The columns that hold what the user has named, and those that hold times.
const NAMES = new Set([
  ..."name state states other process parameter definition cell_type responds_to signal from to rate".split(" "),
  ..."data source animal model fit simpler fuller held failure candidate intervention".split(" "),
]);
const TIMES = /^(time|lag|.*_time|.*_at)$/;
const ANSWERS = { true: "yes", false: "no" };

/**
 * It scrolls within its own frame, which the keyboard can reach. `prose` lists the columns whose texts are
 * the service's or the page's; the others are the user's, and stay as they are.
 */
export function dataTable(title, headings, rows, { prose: explained = [] } = {}) {
  const looks = headings.map((_, column) => {
    const texts = rows.map((row) => row[column]).filter((value) => typeof value === "string");
    if (texts.some((text) => text.length > LONGEST_NAME)) return "sentence";
    return texts.some((text) => !NUMERIC.test(text)) ? "name" : "number";
  });
  const seen = new Set();
  const cell = (tag, column) => `${tag}.${looks[column]}`;
  const text = (value, column) => {
    if (typeof value !== "string") return short(value, 5);
    return explained.includes(column) ? prose(value, seen) : value;
  };
  const head = element(
    "tr",
    ...headings.map((heading, column) => element(cell("th", column), { scope: "col" }, prose(heading, seen))),
  );
  const line = (row) => element("tr", ...row.map((value, column) => element(cell("td", column), text(value, column))));
  const body = element("tbody");
  const addRows = () => body.append(...rows.slice(body.rows.length, MOST_ROWS).slice(0, ROWS_AT_A_TIME).map(line));
  addRows();
  const frame = element(
    "div.frame",
    { tabindex: 0, role: "region", "aria-label": title },
    element("table.data", element("thead", head), body),
  );
  frame.onscroll = () => frame.scrollTop + 2 * frame.clientHeight > frame.scrollHeight && addRows();
  return rows.length > MOST_ROWS
    ? element("div", frame, element("p.muted", `The first ${MOST_ROWS} rows are shown.`))
    : frame;
}

/** Text is always quoted, so what is bare is a number, a truth value or a heading. */
function valueOf(field) {
  if (field.startsWith('"')) return field.slice(1, -1).replaceAll('""', '"').replace(GUARD, "");
  if (WORDS.has(field)) return WORDS.get(field);
  return Number.isNaN(Number(field)) ? field : Number(field);
}

/** One of the service's, with words for its columns and its values. */
function resultTable(title, columns, rows, units, isDigest = false) {
  const isUsers = columns.map((column) => NAMES.has(column.replaceAll(" ", "_")));
  const inWords = (value, column) => {
    if (typeof value === "boolean") return ANSWERS[value];
    if (columns[column] === "p_value" && value !== null && value < LEAST_P) return `< ${LEAST_P}`;
    const isCode = typeof value === "string" && /^[a-z_]+$/.test(value) && !isUsers[column] && !ownNames().has(value);
    return isCode ? valueInWords(value) : value;
  };
  const heading = (column) => {
    if (!/^[a-z][a-z\d_.]*$/.test(column) || (isDigest && ownNames().has(column))) return column;
    if (column === "density" && units?.density) return `density (${units.density})`;
    return TIMES.test(column) ? timed(columnLabel(column), units) : columnLabel(column);
  };
  const prose = [...columns.keys()].filter((column) => !isUsers[column]);
  // A column with nothing in it tells a reader nothing.
  const kept = [...columns.keys()].filter((column) => rows.some((row) => row[column] !== null));
  return dataTable(
    title,
    kept.map((column) => heading(columns[column])),
    rows.map((row) => kept.map((column) => inWords(row[column], column))),
    { prose: prose.map((column) => kept.indexOf(column)) },
  );
}

export function digestTables(title, { tables }, units) {
  const shown = tables.flatMap(({ title: own, columns, rows }) => [
    own ? element("p.caption", prose(own)) : "",
    resultTable(own || title, columns, rows, units, true),
  ]);
  return element("div.digest", ...(tables.length ? shown : [element("p.empty", "There is nothing more to list.")]));
}

export function csvTable(title, csv, units) {
  const rows = [[]];
  for (const [, field, end] of csv.matchAll(FIELD)) {
    rows.at(-1).push(valueOf(field));
    if (end !== "," && rows.push([]) > MOST_ROWS + 2) break;
  }
  const [headings, ...body] = rows.slice(0, -1);
  return body.length ? resultTable(title, headings, body, units) : element("p.empty", "This table has no rows.");
}
