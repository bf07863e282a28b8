// Takes a file of measurements, and shows how the service read it.

import { call, faultsOf } from "./api.js";
import { current } from "./current.js";
import { distinct, KINDS } from "./data-kinds.js";
import { acceptFiles, button, element, showList } from "./elements.js";
import { Form } from "./form.js";
import { loadExample, mayReplace, setParameters } from "./source.js";
import { forget, recall, remember } from "./storage.js";
import { dataTable } from "./tables.js";
import { counted, listed, short } from "./words.js";

// The clones cannot tell lambda from r, so it is set as if it had been measured apart.
const EXAMPLE = {
  file: "clones.xlsx",
  options: { time_unit: "weeks" },
  model: "single-progenitor",
  parameters: { lambda: 2.9 },
  form: { estimate: ["r", "gamma"], "estimate.r.high": "0.5", "clones.xlsx.0.min_size": "2" },
};
const UNITS = ["seconds", "minutes", "hours", "days", "weeks", "months", "years"];
const UNSAID = ["", "As the file says"];
const MILLISECONDS_AFTER_TYPING = 500;

/** The query fields of /v1/data/import. */
function pickOptions(form) {
  const names = (name, label, hint) =>
    form
      .text(name, label, "", { optional: "all", hint })
      .split(";")
      .map((part) => part.trim());
  return {
    time_unit: form.select("time_unit", "The model's unit of time", [UNSAID, ...UNITS]),
    kind: form.select("kind", "Kind of data", [UNSAID, ...Object.entries(KINDS).map(([id, own]) => [id, own.label])]),
    cells: form.select("cells", "Cells of the table hold", [
      UNSAID,
      ["counts", "Counts of clones"],
      ["sizes", "Sizes of clones"],
    ]),
    decimal: form.select("decimal", "Decimal mark", [UNSAID, ["point", "Point: 1.5"], ["comma", "Comma: 1,5"]]),
    time: form.numbers("time", "Time", [], { optional: "from the file", hint: "One, or one for each sheet" }),
    sheet: names("sheet", "Sheets", "With ; between names"),
    animal: names("animal", "Animals", "* stands for any text"),
    encoding: form.text("encoding", "Encoding", "", { optional: "Unicode", hint: "Such as cp1253" }),
  };
}

function describe(set) {
  const { content, rows: field } = KINDS[set.kind];
  const [times, animals] = ["time", "animal"].map((column) => distinct(set[field], column));
  const when = `at the time${times.length > 1 ? "s" : ""} ${listed(times.sort((a, b) => a - b).map((t) => short(t)))}`;
  const from = animals.length ? ` from ${counted(animals.length, "animal")}` : "";
  return `${set.name ? `${set.name}: ` : ""}${content(set[field])}${from}, ${when}.`;
}

function rowsOf(set) {
  const { caption, columns, cells, rows: field } = KINDS[set.kind];
  return dataTable(caption, columns, set[field].map(cells));
}

export class Spreadsheet {
  // `{name, data, warnings}`, or null while no file has been read.
  read = recall("spreadsheet");
  #upload = null;
  #reading = new AbortController();
  #typing;
  #changed;
  #chosen = new Map();
  #form = new Form(this.#chosen, () => this.#optionsChanged());
  #status = element("p", { role: "status" });
  #faults = element("ul.notes.faults", { "aria-live": "polite" });
  #sets = element("div.sets");
  #warnings = element("ul.reading", { "aria-label": "How the file was read" });
  #options = element("details.options", element("summary", "Read it differently"), this.#form.element);

  /** Files may be dropped anywhere on `target`. `fitForm` is the form that the example fills in. */
  constructor(target, fitForm, changed) {
    this.#changed = changed;
    const input = element("input", { type: "file", hidden: "" });
    acceptFiles(target, input, (file) => this.#take(file.name, file.arrayBuffer()));
    const invitation = element(
      "div.drop",
      element("p", "Drop a CSV, TSV or xlsx file of clones or time courses here."),
      element(
        "div.bar",
        button("Choose a file", () => input.click(), "button.choose"),
        button("Use the example and its model", () => this.#takeExample(fitForm), "button.example"),
      ),
      input,
    );
    this.element = element(
      "div.spreadsheet.whole",
      invitation,
      this.#status,
      this.#faults,
      this.#sets,
      this.#warnings,
      this.#options,
    );
    this.#show([]);
  }

  async #takeExample(fitForm) {
    if (!mayReplace()) return;
    try {
      await loadExample(EXAMPLE.model);
      if (current.isReady && current.file.model.name === EXAMPLE.model) setParameters(EXAMPLE.parameters);
      for (const setting of Object.entries(EXAMPLE.form)) fitForm.set(...setting);
      await this.#take(EXAMPLE.file, (await fetch(`page/${EXAMPLE.file}`)).arrayBuffer(), EXAMPLE.options);
    } catch (problem) {
      this.#show(faultsOf(problem));
    }
  }

  #take(name, content, options = {}) {
    this.#upload = { name, content };
    this.#chosen.clear();
    for (const option of Object.entries(options)) this.#chosen.set(...option);
    this.#outdate();
    return this.#import();
  }

  #optionsChanged() {
    this.#outdate();
    this.#typing = setTimeout(() => this.#import(), MILLISECONDS_AFTER_TYPING);
  }

  #outdate() {
    clearTimeout(this.#typing);
    this.#reading.abort();
    this.read = null;
    forget("spreadsheet");
    this.#status.textContent = `Reading ${this.#upload.name}…`;
    this.#sets.classList.add("stale");
    this.#changed();
  }

  async #import() {
    const [{ signal }, { name, content }] = [(this.#reading = new AbortController()), this.#upload];
    const entries = Object.entries(this.#form.draw(pickOptions)).flatMap(([field, values]) =>
      [values].flat().map((value) => [field, value]),
    );
    const query = new URLSearchParams(entries.filter(([, value]) => value !== ""));
    if (this.#form.faults.length) return this.#show(this.#form.faults);
    try {
      const read = await (await call(`data/import?${query}`, { method: "POST", body: await content, signal })).json();
      signal.throwIfAborted();
      this.read = { name, warnings: [], ...read };
      remember("spreadsheet", this.read);
      this.#show([]);
      this.#changed();
    } catch (problem) {
      // A fault that one option would mend names it, as in "Give `decimal` as point or comma."
      const withOption = (fault) => ({
        ...fault,
        pointer: "",
        name: [...fault.detail.matchAll(/`(\w+)`/g)].at(-1)?.[1],
      });
      if (!signal.aborted) this.#show(faultsOf(problem).map(withOption));
    }
  }

  #show(faults) {
    const { name, data = [], warnings = [] } = this.read ?? {};
    const unplaced = this.#form.showFaults(faults);
    const advice = unplaced.length < faults.length ? " It needs one of the choices below." : "";
    this.#status.textContent = name
      ? `${name} was read as:`
      : faults.length && this.#upload
        ? `${this.#upload.name} was not read.${advice}`
        : "";
    showList(
      this.#faults,
      unplaced.map((fault) => fault.detail),
    );
    showList(this.#warnings, warnings);
    this.#sets.classList.remove("stale");
    this.#sets.replaceChildren(
      ...data.map((set) => element("details", element("summary", describe(set)), rowsOf(set))),
    );
    // The file itself is not kept over a reload.
    this.#options.hidden = !this.#upload;
    if (faults.length) this.#options.open = true;
  }
}
