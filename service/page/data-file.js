// One file of measurements: how the service read it, and the means to read it differently.

import { call, faultsOf } from "./api.js";
import { distinct, KINDS } from "./data-kinds.js";
import { button, element, setText } from "./elements.js";
import { Form } from "./form.js";
import { plain, showSentences, Warnings } from "./prose.js";
import { Reading } from "./reading.js";
import { sheetGrid } from "./sheet-grid.js";
import { dataTable } from "./tables.js";
import { counted, listed, short } from "./words.js";

const UNSAID = ["", "As the file says"];
const MILLISECONDS_AFTER_TYPING = 300;
// The service's advice, as the query of a URL. Here it is given as buttons.
const ADVICE = / Give `\w+=.*/s;

/** The query fields that hold for the whole file. */
function pickOptions(form) {
  const names = (name, label, hint) =>
    form
      .text(name, label, "", { optional: "all", hint })
      .split(";")
      .map((part) => part.trim());
  return {
    kind: form.select("kind", "Kind of data", [UNSAID, ...Object.entries(KINDS).map(([id, own]) => [id, own.label])]),
    cells: form.select("cells", "Cells of the table hold", [
      UNSAID,
      ["counts", "Counts of clones"],
      ["sizes", "Sizes of clones"],
    ]),
    decimal: form.select("decimal", "Decimal mark", [UNSAID, ["point", "Point: 1.5"], ["comma", "Comma: 1,5"]]),
    sheet: names("sheet", "Sheets", "With ; between names"),
    animal: names("animal", "Animals", "* stands for any text"),
    encoding: form.text("encoding", "Encoding", "", { optional: "Unicode", hint: "Such as cp1253" }),
  };
}

function describe(set, unit) {
  const { content, rows: field } = KINDS[set.kind];
  const [times, animals] = ["time", "animal"].map((column) => distinct(set[field], column));
  const when = `at the time${times.length > 1 ? "s" : ""} ${listed(times.sort((a, b) => a - b).map((t) => short(t)))}`;
  const from = animals.length ? ` from ${counted(animals.length, "animal")}` : "";
  return `${set.name ? `${set.name}: ` : ""}${content(set[field])}${from}, ${when}${unit ? ` (${unit})` : ""}.`;
}

function rowsOf(set) {
  const { caption, columns, cells, rows: field } = KINDS[set.kind];
  return dataTable(caption, columns, set[field].map(cells));
}

const asksForTime = (advice) => advice.options.time?.some((time) => /^T\d*$/.test(time));

function titleOf({ sheet, table, isOn }) {
  return `${sheet ? `${sheet}, ` : ""}${table.range}${isOn && table.is_read ? "" : " (not read)"}`;
}

export class DataFile {
  // `{name, data, warnings, reading, unused}`, or null while it has not been read.
  read;
  #name;
  #content;
  #owner;
  #reading = new Reading();
  #request = new AbortController();
  #typing;
  // Those of the whole file, which no table has as its own.
  #problems = [];
  #chosen = new Map();
  #form = new Form(this.#chosen, () => this.#optionsChanged());
  #sheets = "";
  #tableChosen = new Map();
  #tableForm = new Form(this.#tableChosen, () => this.#tableChanged());
  #status = element("p", { role: "status" });
  #faults = element("ul.notes.faults", { "aria-live": "polite" });
  #sets = element("div.sets");
  #grid = element("div.tables");
  #warnings = new Warnings();
  #options = element("details.options", element("summary", "More ways to read it"), this.#form.element);

  /** `content` is null for a file of which only `read` was kept. `owner` has `unit`, `changed` and `remove`. */
  constructor(name, content, read, owner) {
    [this.#name, this.#content, this.read, this.#owner] = [name, content, read, owner];
    const remove = button("Remove", owner.remove, "button.quiet.remove");
    remove.ariaLabel = `Remove ${name}`;
    this.element = element(
      "section.data-file",
      { "aria-label": name },
      element("div.bar.end", this.#status, remove),
      this.#faults,
      this.#warnings.doubts,
      this.#sets,
      this.#tableForm.element,
      this.#grid,
      this.#warnings.notes,
      this.#options,
    );
    this.#options.hidden = !content;
    if (read) this.#show();
  }

  get hasContent() {
    return Boolean(this.#content);
  }

  stop() {
    clearTimeout(this.#typing);
    this.#request.abort();
  }

  /** Reads it anew. */
  update(delay = 0) {
    if (!this.#content) return;
    this.stop();
    this.read = null;
    setText(this.#status, `Reading ${this.#name}…`);
    this.#sets.classList.add("stale");
    this.element.ariaBusy = true;
    this.#owner.changed();
    this.#typing = setTimeout(() => this.#import(), delay);
  }

  #optionsChanged() {
    // Other sheets, or another encoding, have other tables.
    const sheets = JSON.stringify(["sheet", "encoding"].map((name) => this.#chosen.get(name) ?? ""));
    if (sheets !== (this.#sheets || JSON.stringify(["", ""]))) this.#reading = new Reading();
    this.#sheets = sheets;
    this.update(MILLISECONDS_AFTER_TYPING);
  }

  #tableChanged() {
    const [[name, value]] = this.#tableChosen;
    this.#tableChosen.clear();
    if (name === "table") this.#reading.show(Number(value));
    else this.#reading.set(name, value);
    this.#showTable();
    if (name !== "table") this.update(MILLISECONDS_AFTER_TYPING);
  }

  async #import() {
    const { signal } = (this.#request = new AbortController());
    const fields = { time_unit: this.#owner.unit(), ...this.#form.draw(pickOptions), ...this.#reading.fields() };
    const entries = Object.entries(fields).flatMap(([field, values]) => [values].flat().map((own) => [field, own]));
    const query = new URLSearchParams(entries.filter(([, value]) => value !== ""));
    const ask = async (route) =>
      (await call(`data/${route}?${query}`, { method: "POST", body: await this.#content, signal })).json();
    const [read, preview] = await Promise.allSettled(this.#reading.isEmpty ? [] : ["import", "preview"].map(ask));
    if (signal.aborted) return;
    if (preview?.value) this.#reading.learn(preview.value);
    else this.#reading.forgetFaults();
    this.read = read?.value ? { name: this.#name, ...read.value } : null;
    const isInTables = this.#reading.refused.length > 0;
    this.#problems = !read ? [{ detail: "Tick a table to read." }] : read.reason && !isInTables ? faultsOf(read.reason) : [];
    this.#show();
    this.#owner.changed();
  }

  #show() {
    const { data = [], warnings = [], notes = [] } = this.read ?? {};
    this.element.ariaBusy = null;
    setText(this.#status, `${this.#name} was ${this.read ? "read as:" : "not read."}`);
    // A fault that one option would mend names it, as in "Give its `encoding`."
    const named = (fault) => ({ detail: fault.detail, name: [...fault.detail.matchAll(/`(\w+)`/g)].at(-1)?.[1] });
    this.#problems = this.#form.showFaults(this.#problems.map(named));
    const withoutAdvice = (texts) => texts.map((text) => text.replace(ADVICE, ""));
    this.#warnings.show({ warnings: withoutAdvice(warnings), notes: withoutAdvice(notes) });
    this.#sets.classList.remove("stale");
    this.#sets.replaceChildren(
      ...data.map((set) => element("details", element("summary", describe(set, this.read.reading?.time_unit)), rowsOf(set))),
    );
    this.#showTable();
  }

  /** The one that was chosen, with its fault. */
  #showTable() {
    const { entries, shown } = this.#reading;
    const { fault, advice = [] } = shown?.table ?? {};
    showSentences(
      this.#faults,
      this.#problems.map((own) => own.detail),
    );
    const choices = advice.filter((own) => !asksForTime(own) || own.meaning.split(", with the time").length > 1);
    if (fault) {
      const buttons = choices.map((own) => this.#adviceButton(own));
      this.#faults.append(element("li", plain(fault), ...(buttons.length ? [element("div.advice", ...buttons)] : [])));
    }
    this.#tableForm.draw((form) => {
      if (!shown) return;
      if (entries.length > 1) {
        const titles = entries.map((entry, index) => [String(index), titleOf(entry)]);
        form.select("table", "Table", titles, String(entries.indexOf(shown)), { look: "wide" });
      }
      form.text("range", "Its cells", shown.typedRange ?? shown.table.range, { hint: "With the headers" });
      const optional = shown.table.time.join(", ") || "from the table";
      form.text("time", "Its time", shown.time, { optional, hint: "Such as 34 days" });
      if (entries.length > 1 || !shown.isOn) form.check("isOn", "Read it", shown.isOn);
    });
    const times = advice.find((own) => asksForTime(own) && !choices.includes(own))?.options.time.length;
    const detail = times > 1 ? `Give ${times} times from the left, with commas.` : "Give the time since labelling.";
    this.#tableForm.showFaults(times ? [{ name: "time", detail }] : []);
    this.#drawGrid();
  }

  #adviceButton({ meaning, options }) {
    const words = plain(meaning).split(", with the time")[0].replace(/^(if|to|for) /, "").replaceAll(", if ", ", and ");
    return button(words[0].toUpperCase() + words.slice(1), () => {
      for (const name of ["kind", "cells", "decimal"]) if (options[name]) this.#chosen.set(name, options[name]);
      this.#reading.follow(options);
      this.update();
    });
  }

  #drawGrid() {
    const reading = this.#reading;
    const [old, focused] = [this.#grid.firstChild, this.#grid.contains(document.activeElement) && document.activeElement];
    if (!reading.shown) return this.#grid.replaceChildren();
    const chosen = (choose) => (place, value) => {
      choose(place, value);
      this.update();
    };
    const grid = sheetGrid(reading.shown, this.read?.unused ?? [], {
      column: chosen((column, role) => reading.chooseRole(column, role)),
      row: chosen((row, holds) => reading.chooseHeader(row, holds)),
    });
    const scrolled = old?.dataset.sheet === String(reading.shown.sheet) ? [old.scrollLeft, old.scrollTop] : [0, 0];
    grid.dataset.sheet = reading.shown.sheet;
    this.#grid.replaceChildren(grid);
    grid.scrollTo(...scrolled);
    if (focused?.name) grid.querySelector(`[name="${focused.name}"]`)?.focus({ preventScroll: true });
  }
}
