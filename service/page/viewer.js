// Shows one of several plots or tables, which the service makes, and downloads it.

import { resultOf } from "./api.js";
import { button, download, element, fileName, setOptions } from "./elements.js";
import { plain } from "./prose.js";
import { csvTable, digestTables } from "./tables.js";

/** The view that is a few short tables to read. */
export const DIGEST = "at-a-glance";
// Its CSV is the result's main table, in full.
const served = (view) => (view === DIGEST ? undefined : view);

class Viewer {
  // Each is `{asked, view, title}`, and keeps its `blob` and `content` once they have come.
  #views = [];
  #loading = new AbortController();
  #choice;
  #title = element("span.caption");
  #body = element("div.content");
  #fault = element("p.fault", { role: "alert" });
  #kind;
  #formatsOf;
  #render;
  #saves = element("span.bar");
  #isNear = false;
  #isWanted = false;

  /** `formatsOf(view)` gives the format that is shown, and then those that can be saved. */
  constructor(kind, formatsOf, render) {
    [this.#kind, this.#formatsOf, this.#render] = [kind, formatsOf, render];
    this.#choice = element("select", { "aria-label": `Which ${kind}` });
    this.#choice.onchange = () => this.#load();
    this.bar = element("div.bar.end", element("div", this.#choice, this.#title), this.#saves);
    this.element = element(`div.viewer.${kind}`, this.bar, this.#fault, this.#body);
    // The service draws nothing that is out of sight.
    const seen = (entries) => {
      this.#isNear = entries.at(-1).isIntersecting;
      if (this.#isNear && this.#isWanted) this.#load();
    };
    new IntersectionObserver(seen, { rootMargin: "10%" }).observe(this.#body);
  }

  get #chosen() {
    return this.#views[this.#choice.selectedIndex];
  }

  /** Stays with the view that the user has chosen, if there is one of that name. */
  show(views) {
    const chosen = this.#choice.value;
    const staysChosen = this.#choice.selectedIndex > 0 && views.some(({ view }) => view === chosen);
    this.#views = views;
    setOptions(
      this.#choice,
      views.map(({ view, title }) => [view, title]),
    );
    this.#choice.value = staysChosen ? chosen : views[0]?.view;
    this.#choice.hidden = views.length < 2;
    this.#title.textContent = views.length === 1 ? views[0].title : "";
    this.element.hidden = !views.length;
    return views.length ? this.#load() : undefined;
  }

  /** Marks what is shown as out of date, until `show` brings its successor. */
  outdate() {
    this.#loading.abort();
    this.#isWanted = false;
    this.#body.setAttribute("aria-busy", true);
    for (const save of this.#saves.children) save.disabled = true;
  }

  clear() {
    this.outdate();
    this.#body.replaceChildren(element("p.empty", "One moment…"));
  }

  #offer(formats) {
    if (String(formats) === String([...this.#saves.children].map((save) => save.value))) return;
    const saves = formats.map((format) => {
      const save = button(format.toUpperCase(), () => this.#save(format), "button.quiet.save");
      return Object.assign(save, { value: format, ariaLabel: `Download the ${this.#kind} as ${format.toUpperCase()}` });
    });
    this.#saves.replaceChildren(...saves);
  }

  async #load() {
    const [format, ...saved] = this.#formatsOf(this.#chosen.view);
    this.#offer(saved);
    this.outdate();
    this.#isWanted = !this.#isNear;
    if (this.#isWanted) return;
    const [{ signal }, chosen] = [(this.#loading = new AbortController()), this.#chosen];
    let reason;
    try {
      chosen.blob ??= await resultOf(chosen.asked, format, served(chosen.view), signal);
      chosen.content ??= await this.#render(chosen);
    } catch (problem) {
      reason = element("p.empty", plain(problem.message));
    }
    if (signal.aborted) return;
    this.#fault.textContent = "";
    this.#body.replaceChildren(reason ?? chosen.content);
    this.#body.setAttribute("aria-busy", false);
    for (const save of this.#saves.children) save.disabled = Boolean(reason);
  }

  async #save(format) {
    const { asked, view, blob } = this.#chosen;
    try {
      const content = format === this.#formatsOf(view)[0] ? blob : await resultOf(asked, format, served(view));
      download(content, fileName(asked.body.model, `${served(view) ?? "table"}.${format}`));
    } catch (problem) {
      this.#fault.textContent = plain(problem.message);
    }
  }
}

/** As an image, an SVG can run nothing. */
async function picture({ title, blob }) {
  const image = element("img", { alt: title, src: URL.createObjectURL(blob) });
  await image.decode().finally(() => URL.revokeObjectURL(image.src));
  return image;
}

const plotFormats = (view) => (view.endsWith("movie") ? ["gif", "gif", "pdf"] : ["svg", "svg", "png", "pdf"]);

export function plotViewer() {
  const viewer = new Viewer("plot", plotFormats, picture);
  // In a narrow place a plot is too small to read, unless it may scroll in its frame.
  const enlarge = button(
    "Enlarge",
    () => (enlarge.ariaPressed = viewer.element.classList.toggle("enlarged")),
    "button.quiet.enlarge",
  );
  enlarge.ariaPressed = false;
  viewer.bar.append(enlarge);
  return viewer;
}

async function table({ title, view, blob, units }) {
  const text = await blob.text();
  return view === DIGEST ? digestTables(title, JSON.parse(text), units) : csvTable(title, text, units);
}

export const tableViewer = () => new Viewer("table", (view) => [view === DIGEST ? "digest" : "csv", "csv"], table);
