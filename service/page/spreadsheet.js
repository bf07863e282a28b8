// Takes the files of measurements that go into one fit.

import { faultsOf } from "./api.js";
import { current } from "./current.js";
import { DataFile } from "./data-file.js";
import { acceptFiles, button, element, setChildren, showList } from "./elements.js";
import { Form } from "./form.js";
import { loadExample, mayReplace, setParameters } from "./source.js";
import { recall, remember } from "./storage.js";

// The clones cannot tell lambda from r, so it is set as if it had been measured apart.
const EXAMPLE = {
  file: "clones.xlsx",
  unit: "weeks",
  model: "single-progenitor",
  parameters: { lambda: 2.9 },
  form: { estimate: ["r", "gamma"], "estimate.r.high": "0.5", "clones.xlsx.0.min_size": "2" },
};
const UNITS = [["", "As the file says"], "seconds", "minutes", "hours", "days", "weeks", "months", "years"];

export class Spreadsheet {
  // By name.
  #files = new Map();
  #changed;
  #chosen = new Map();
  #form = new Form(this.#chosen, () => this.#unitChanged());
  #list = element("div.spreadsheet");
  #faults = element("ul.notes.faults", { "aria-live": "polite" });

  /** Files may be dropped anywhere on `target`. `fitForm` is the form that the example fills in. */
  constructor(target, fitForm, changed) {
    this.#changed = changed;
    const input = element("input", { type: "file", multiple: "", hidden: "" });
    acceptFiles(target, input, (file) => this.#take(file.name, file.arrayBuffer()));
    const invitation = element(
      "div.drop",
      element("p", "Drop files of clones, time courses or labels here: CSV, TSV, xlsx, xls or ods."),
      element(
        "div.bar",
        button("Choose files", () => input.click(), "button.choose"),
        button("Use the example and its model", () => this.#takeExample(fitForm), "button.example"),
      ),
      input,
    );
    this.element = element("div.spreadsheet.whole", invitation, this.#faults, this.#form.element, this.#list);
    // The files themselves are not kept over a reload.
    for (const read of [recall("spreadsheet") ?? []].flat()) this.#add(read.name, null, read);
    this.#draw();
  }

  /** For each file `{name, data, warnings}`. None unless all have been read, and agree in their unit of time. */
  get read() {
    const all = [...this.#files.values()].map((file) => file.read);
    return all.includes(null) || this.#units().length > 1 ? [] : all;
  }

  #units() {
    return [...new Set([...this.#files.values()].map((file) => file.read?.reading?.time_unit).filter(Boolean))];
  }

  async #takeExample(fitForm) {
    if (!mayReplace()) return;
    try {
      await loadExample(EXAMPLE.model);
      if (current.isReady && current.file.model.name === EXAMPLE.model) setParameters(EXAMPLE.parameters);
      for (const setting of Object.entries(EXAMPLE.form)) fitForm.set(...setting);
      const content = (await fetch(`page/${EXAMPLE.file}`)).arrayBuffer();
      for (const name of this.#files.keys()) this.#remove(name);
      this.#chosen.set("time_unit", EXAMPLE.unit);
      this.#take(EXAMPLE.file, content);
    } catch (problem) {
      showList(
        this.#faults,
        faultsOf(problem).map((fault) => fault.detail),
      );
    }
  }

  #add(name, content, read = null) {
    const owner = {
      unit: () => this.#chosen.get("time_unit") ?? "",
      changed: () => this.#fileChanged(),
      remove: () => this.#remove(name),
    };
    this.#files.get(name)?.stop();
    this.#files.set(name, new DataFile(name, content, read, owner));
  }

  /** It takes the place of one with the same name. */
  #take(name, content) {
    this.#add(name, content);
    this.#files.get(name).update();
  }

  #remove(name) {
    this.#files.get(name).stop();
    this.#files.delete(name);
    if (!this.#files.size) this.#chosen.clear();
    this.#fileChanged();
    this.element.querySelector(".choose").focus();
  }

  #unitChanged() {
    for (const file of this.#files.values()) file.update();
  }

  #fileChanged() {
    remember("spreadsheet", [...this.#files.values()].map((file) => file.read).filter(Boolean));
    this.#draw();
    this.#changed();
  }

  #draw() {
    const [files, units] = [[...this.#files.values()], this.#units()];
    const canConvert = files.some((file) => file.hasContent);
    this.#form.draw((form) => canConvert && form.select("time_unit", "The model's unit of time", UNITS));
    const remedy = files.every((file) => file.hasContent) ? "Choose the model's unit." : "Choose the files again.";
    const detail = `One file is in ${units[0]}, and another in ${units[1]}. ${remedy}`;
    const unplaced = this.#form.showFaults(units.length > 1 ? [{ name: "time_unit", detail }] : []);
    showList(
      this.#faults,
      unplaced.map((fault) => fault.detail),
    );
    setChildren(
      this.#list,
      files.map((file) => file.element),
    );
  }
}
