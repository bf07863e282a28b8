// The tables of one file, and the user's corrections to them as the query fields of /v1/data/import.

import { corners } from "./sheet-grid.js";

// The roles that several columns of different measures can have.
const SHARED_ROLES = ["value", "sd", "group", "unused"];
const split = (entry) => [entry.slice(0, entry.indexOf(":")), entry.slice(entry.indexOf(":") + 1)];
const withTop = (range, top) => range.replace(/\d+/, top);

/** `table` and `cells` are the service's latest word on it. The rest is what the user has said. */
function newEntry(table, cells) {
  const isOn = table.is_read || table.refuses_file;
  return { sheet: table.sheet, table, cells, isOn, range: null, headers: [], columns: [], time: "" };
}

export class Reading {
  entries = [];
  shown = null;
  // Until the first correction, the service finds the tables. From then on the request names each.
  #isFixed = false;
  #asked = [];

  get isEmpty() {
    return this.#isFixed && !this.entries.some((entry) => entry.isOn);
  }

  /** The tables whose faults keep the file from being read. */
  get refused() {
    return this.entries.filter((entry) => entry.isOn && entry.table.fault);
  }

  fields() {
    if (!this.#isFixed) return {};
    const asked = (this.#asked = this.entries.filter((entry) => entry.isOn));
    const each = (listOf) =>
      asked.flatMap((entry, index) => listOf(entry).map((own) => (asked.length > 1 ? `table${index + 1}:${own}` : own)));
    return {
      sheet: asked.map((entry) => entry.sheet ?? ""),
      range: asked.map((entry) => entry.range),
      headers: each((entry) => entry.headers),
      columns: each((entry) => entry.columns),
      time: each((entry) => entry.time.split(/[,;]/).map((time) => time.trim()).filter(Boolean)),
    };
  }

  /** From an answer of /v1/data/preview to the latest `fields`. */
  learn({ sheets, tables }) {
    const cellsOf = (table) => sheets.find((sheet) => sheet.name === table.sheet);
    const place = this.entries.indexOf(this.shown);
    if (this.#isFixed) {
      this.#asked.forEach((entry, index) => {
        const own = tables.filter((table) => table.number === index + 1);
        const table = own.find((one) => one.fault) ?? own[0];
        if (table) Object.assign(entry, { table, cells: cellsOf(table) });
      });
    } else {
      this.entries = tables.map((table) => newEntry(table, cellsOf(table)));
      this.shown = this.entries[place] ?? this.entries.find((entry) => entry.isOn);
    }
    if (!this.refused.includes(this.shown)) this.shown = this.refused[0] ?? this.shown;
  }

  forgetFaults() {
    for (const entry of this.entries) if (entry.isOn) entry.table = { ...entry.table, fault: null, advice: [] };
  }

  show(index) {
    this.shown = this.entries[index];
  }

  /** Gives the table that is shown, which a correction also turns on. */
  #corrected() {
    for (const entry of this.entries) {
      // A sheet on which no table was found would now refuse the file.
      if (!this.#isFixed && !entry.table.headers.length && !entry.table.is_read) entry.isOn = false;
      entry.range ??= withTop(entry.table.range, entry.table.top);
    }
    this.#isFixed = true;
    return Object.assign(this.shown, { isOn: true });
  }

  /** Its `time`, `range` or `isOn`. */
  set(name, value) {
    const entry = Object.assign(this.#corrected(), { [name]: value });
    if (name === "range") Object.assign(entry, { typedRange: value, headers: [] });
  }

  /** A role goes to all columns of the same measure, in every table. */
  chooseRole({ letter, measure }, role) {
    const shown = this.#corrected();
    const isAlike = (entry) => entry.isOn && entry.table.columns.some((column) => column.measure === measure);
    for (const entry of measure ? this.entries.filter(isAlike) : [shown]) {
      const roles = new Map(entry.columns.map((own) => split(own).reverse()));
      const isShared = SHARED_ROLES.includes(role) || (!measure && ["size", "clones", "cells", "intensity"].includes(role));
      for (const [which, own] of roles) if (own === role && !isShared) roles.delete(which);
      // Naming one column for a role would take it from those that were only guessed to have it.
      for (const column of isShared && role !== "unused" ? entry.table.columns : []) {
        if (column.role === role) roles.set(column.measure ?? `$${column.letter}`, role);
      }
      roles.set(measure ?? `$${letter}`, role);
      entry.columns = [...roles].map(([which, own]) => `${own}:${which}`);
    }
  }

  /** `holds` is empty for a row that is no header. */
  chooseHeader(row, holds) {
    const entry = this.#corrected();
    const kinds = new Map(entry.table.headers.map((own) => [own.row, own.holds]));
    if (holds) kinds.set(row, holds);
    else kinds.delete(row);
    const [first, last] = [Math.min(...kinds.keys()), Math.max(...kinds.keys())];
    const rows = entry.cells.rows.map((own) => own.row).filter((own) => first <= own && own <= last);
    entry.headers = rows.map((own) => kinds.get(own) ?? "unused");
    entry.range = withTop(entry.table.range, rows[0] ?? corners(entry.table.range).top);
    entry.typedRange = undefined;
  }

  /** The options of a piece of advice. If they name no sheet, they are for all tables that were refused. */
  follow({ sheet, range, headers, columns }) {
    const shown = this.#corrected();
    for (const entry of sheet || range ? [shown] : new Set([shown, ...this.refused])) {
      if (columns) entry.columns = columns;
      if (headers) Object.assign(entry, { headers, range: entry.table.range });
    }
    if (!range) return;
    const parts = range.map((own) => ({ ...shown, range: own, typedRange: undefined }));
    this.entries.splice(this.entries.indexOf(shown), 1, ...parts);
    this.shown = parts[0];
  }
}
