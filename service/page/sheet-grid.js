// A sheet's cells, with the role of each column above it and that of each row of headers beside it.

import { element, setOptions } from "./elements.js";

const ROLES = [
  ["unused", "not used"],
  ["time", "time"],
  ["size", "clone size"],
  ["clones", "clones"],
  ["animal", "animal"],
  ["group", "group"],
  ["value", "value"],
  ["quantity", "quantity"],
  ["sd", "standard deviation"],
  ["intensity", "intensity"],
  ["divisions", "divisions"],
  ["cells", "cells with those divisions"],
  ["up_to", "up to"],
  ["or_more", "or more"],
];
const HEADERS = [
  ["measure", "measures"],
  ["time", "times"],
  ["animal", "animals"],
  ["group", "groups"],
  ["size", "sizes"],
  ["unused", "not used"],
];
// So many rows above the headers can be made headers too.
const TITLES = 3;

const indexOf = (letters) => [...letters].reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0);

/** Of a range such as A3:J217, or of one cell. */
export function corners(range) {
  const [, left, top, right = left, bottom = top] = range.match(/([A-Z]+)(\d+)(?::([A-Z]+)(\d+))?/);
  return { left: indexOf(left), top: Number(top), right: indexOf(right), bottom: Number(bottom) };
}

const holds = ({ left, top, right, bottom }, row, letter) =>
  top <= row && row <= bottom && left <= indexOf(letter) && indexOf(letter) <= right;

function choice(name, label, options, value, choose) {
  const select = element(["", "unused"].includes(value) ? "select.unused" : "select", { name, "aria-label": label });
  setOptions(select, options);
  return Object.assign(select, { value, onchange: () => choose(select.value) });
}

/** `unused` is that of the import. `choose` has a function for a `column` and one for a `row`. */
export function sheetGrid({ sheet, table, cells, isOn }, unused, choose) {
  const area = corners(table.range);
  const columns = new Map(table.columns.map((column) => [column.letter, column]));
  const headers = new Map(table.headers.map((header) => [header.row, header.holds]));
  const spare = unused.filter((own) => own.sheet === sheet).map((own) => ({ ...own, area: corners(own.range) }));
  const faulty = table.fault?.match(/, cell ([A-Z]+\d+): /)?.[1];

  const above = cells.rows.filter(({ row }) => row < area.top && row >= Math.min(table.top, area.top - TITLES));
  const below = cells.rows.filter(({ row }) => row >= area.top && row <= area.bottom + TITLES);
  const choosable = new Set([...above.slice(-TITLES), ...below.slice(0, headers.size + 1)].map(({ row }) => row));

  function columnHead(letter) {
    const column = columns.get(letter);
    const label = `Role of column ${letter}`;
    const role = column && choice(`column.${letter}`, label, ROLES, column.role, (own) => choose.column(column, own));
    return element("th", { scope: "col" }, letter, role ?? "");
  }

  function rowHead(row) {
    const options = [["", row < area.top || (headers.size > 1 && row === area.top) ? "title" : "data"], ...HEADERS];
    const label = `What row ${row} holds`;
    const kind = choice(`row.${row}`, label, options, headers.get(row) ?? "", (own) => choose.row(row, own));
    return element("th", { scope: "row" }, choosable.has(row) ? kind : "", String(row));
  }

  function cell(row, letter, text) {
    const isNumber = text !== "" && Number.isFinite(Number(text));
    const reason = spare.find((own) => holds(own.area, row, letter))?.reason;
    const isHeader = headers.has(row) && headers.get(row) !== "unused";
    const isTaken = holds(area, row, letter) && (isHeader || (!headers.has(row) && columns.get(letter)?.role !== "unused"));
    const isUnused = !isOn || !isTaken || Boolean(reason);
    const looks = { number: isNumber, header: isHeader, unused: isUnused, faulty: faulty === letter + row };
    const tag = ["td", ...Object.keys(looks).filter((look) => looks[look])].join(".");
    return element(tag, { title: reason && isNumber ? `Not used: ${reason}` : text }, text);
  }

  const lines = [...above, ...below].flatMap(({ row, cells: texts }, index, all) => {
    const line = element("tr", rowHead(row), ...texts.map((text, at) => cell(row, cells.columns[at], text)));
    const isAfterGap = index && row > all[index - 1].row + TITLES;
    const gap = element("tr", element("th", "⋮"), element("td", { colspan: texts.length }));
    return isAfterGap ? [gap, line] : [line];
  });
  const head = element("tr", element("th"), ...cells.columns.map(columnHead));
  return element(
    "div.frame",
    { tabindex: 0, role: "region", "aria-label": `The cells of ${sheet ?? "the file"}` },
    element("table.sheet", element("thead", head), element("tbody", ...lines)),
  );
}
