// Takes the files of measurements that go into one fit.

import { faultsOf } from "./api.js";
import { current, on } from "./current.js";
import { DataFile } from "./data-file.js";
import { acceptFiles, button, element, setChildren, showList } from "./elements.js";
import { Form } from "./form.js";
import { putNamed } from "./model-edits.js";
import { load, loadExample, mayReplace, withChange } from "./source.js";
import { recall, remember } from "./storage.js";
import { TIME_UNITS, unitSpelt } from "./time-units.js";
import { timeUnit } from "./words.js";

// The clones cannot tell lambda from r, so it is set as if it had been measured apart.
const EXAMPLE = {
  file: "clones.xlsx",
  model: "single-progenitor",
  change(model) {
    putNamed(model, "parameters", "lambda", "2.9");
    putNamed(model, "units", "time", "week");
  },
  form: { estimate: ["r", "gamma"], "estimate:offered": ["lambda", "r", "gamma"], "clones.xlsx.0.min_size": "2" },
};
const UNIT_LABEL = "The model's unit of time";
const UNITS = [["", "As the file says"], ...TIME_UNITS];

const modelsUnit = () => unitSpelt(current.file?.model.units?.time ?? "");

export class Spreadsheet {
  // By name.
  #files = new Map();
  #changed;
  #chosen = new Map();
  #form = new Form(this.#chosen, () => {
    this.#isInherited = false;
    this.#unitChanged();
  });
  // Whether the unit is that of an earlier model, rather than the user's choice.
  #isInherited = false;
  // That in which the files were last asked for.
  #askedUnit = "";
  #modelsUnit = "";
  #list = element("div.spreadsheet");
  #faults = element("ul.notes.faults", { "aria-live": "polite" });

  /** Files may be dropped anywhere on `target`. `fitForm` is the form that the example fills in. */
  constructor(target, fitForm, changed) {
    this.#changed = changed;
    const input = element("input", { type: "file", multiple: "", hidden: "" });
    acceptFiles(target, input, (file) => this.take(file.name, file.arrayBuffer()));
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
    const { chosen = [], ofModel = "", isInherited = false } = recall("time unit") ?? {};
    for (const entry of chosen) this.#chosen.set(...entry);
    [this.#modelsUnit, this.#isInherited] = [ofModel, isInherited];
    // The files themselves are not kept over a reload.
    for (const read of [recall("spreadsheet") ?? []].flat()) this.#add(read.name, null, read);
    this.#draw();
    on("read", () => this.#modelChanged());
  }

  /** A model that names another unit has its way. One that names none is taken to be in the same as the last. */
  #modelChanged() {
    const [before, now] = [this.#modelsUnit, (this.#modelsUnit = modelsUnit())];
    if (now && now !== before) {
      this.#chosen.clear();
      this.#isInherited = false;
    } else if (!now && this.#files.size && this.#askedUnit && !this.#chosen.size) {
      this.#chosen.set("time_unit", this.#askedUnit);
      this.#isInherited = true;
    }
    if (this.#wantedUnit() === this.#askedUnit) this.#draw();
    else this.#unitChanged();
  }

  /** That of the times as they were read, if any. */
  get unit() {
    return this.#units()[0];
  }

  /** For the answer, if neither the model nor the user has named the unit. */
  get doubts() {
    const isChosen = this.#wantedUnit() && !this.#isInherited;
    if (!this.unit || isChosen || current.file.model.units?.time) return [];
    const [per, source] = [timeUnit({ time: this.unit }, 1), this.#isInherited ? "an earlier model" : "the data"];
    return [
      `The model names no unit of time, so its rates were taken to be per ${per}, as in ${source}. To change that, choose “${UNIT_LABEL}” above, or give it under “Name and units”.`,
    ];
  }

  #wantedUnit() {
    return this.#chosen.get("time_unit") ?? modelsUnit();
  }

  /** Null if there is one. The model's counts too, where a file was kept over a reload and cannot be converted. */
  #disagreeingUnits() {
    const isKept = [...this.#files.values()].some((file) => !file.hasContent);
    const units = [...new Set([isKept && this.#wantedUnit(), ...this.#units()].filter(Boolean))];
    return units.length > 1 ? units : null;
  }

  /** For each file `{name, data, warnings}`. None unless all have been read, and agree in their unit of time. */
  get read() {
    const all = [...this.#files.values()].map((file) => file.read);
    return all.includes(null) || this.#disagreeingUnits() ? [] : all;
  }

  #units() {
    return [...new Set([...this.#files.values()].map((file) => file.read?.reading?.time_unit).filter(Boolean))];
  }

  async #takeExample(fitForm) {
    if (!mayReplace()) return;
    try {
      await loadExample(EXAMPLE.model);
      if (!current.isReady || current.file.model.name !== EXAMPLE.model) return;
      await load(await withChange(EXAMPLE.change), { example: EXAMPLE.model });
      for (const setting of Object.entries(EXAMPLE.form)) fitForm.set(...setting);
      const content = (await fetch(`page/${EXAMPLE.file}`)).arrayBuffer();
      for (const name of this.#files.keys()) this.#remove(name);
      this.#chosen.clear();
      this.take(EXAMPLE.file, content);
    } catch (problem) {
      showList(
        this.#faults,
        faultsOf(problem).map((fault) => fault.detail),
      );
    }
  }

  #add(name, content, read = null) {
    const owner = {
      unit: () => this.#wantedUnit(),
      changed: () => this.#fileChanged(),
      remove: () => this.#remove(name),
    };
    this.#files.get(name)?.stop();
    this.#files.set(name, new DataFile(name, content, read, owner));
  }

  /** It takes the place of one with the same name. */
  take(name, content) {
    this.#askedUnit = this.#wantedUnit();
    this.#add(name, content);
    this.#files.get(name).update();
  }

  #remove(name) {
    this.#files.get(name).stop();
    this.#files.delete(name);
    this.#fileChanged();
    this.element.querySelector(".choose").focus();
  }

  #unitChanged() {
    this.#askedUnit = this.#wantedUnit();
    this.#draw();
    for (const file of this.#files.values()) file.update();
  }

  #fileChanged() {
    remember("spreadsheet", [...this.#files.values()].map((file) => file.read).filter(Boolean));
    this.#draw();
    this.#changed();
  }

  #draw() {
    const [files, units] = [[...this.#files.values()], this.#disagreeingUnits()];
    const canConvert = files.some((file) => file.hasContent);
    const inherited = this.#isInherited ? "Kept from an earlier model." : "";
    const hint = modelsUnit() && modelsUnit() !== this.#wantedUnit() ? `The model itself says ${modelsUnit()}.` : inherited;
    remember("time unit", { chosen: [...this.#chosen], ofModel: this.#modelsUnit, isInherited: this.#isInherited });
    this.#form.draw((form) => canConvert && form.select("time_unit", UNIT_LABEL, UNITS, modelsUnit(), { hint }));
    const remedy = files.every((file) => file.hasContent) ? "Choose the model's unit." : "Choose the files again.";
    const [one, other] = this.#units().length > 1 ? ["One file", "another"] : ["The model", "the data"];
    const detail = units && `${one} is in ${units[0]}, and ${other} in ${units[1]}. ${remedy}`;
    const unplaced = this.#form.showFaults(units ? [{ name: "time_unit", detail }] : []);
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
