// Shows one of several plots or tables, which the service makes, and downloads it.

import { resultOf } from "./api.js";
import { button, download, element, fileName, setOptions } from "./elements.js";
import { csvTable } from "./tables.js";

class Viewer {
  // Each is `{asked, view, title}`, and keeps its `blob` and `content` once they have come.
  #views = [];
  #loading = new AbortController();
  #choice;
  #title = element("span.caption");
  #body = element("div.content");
  #fault = element("p.fault", { role: "alert" });
  #format;
  #render;
  #saves;
  #isNear = false;
  #isWanted = false;

  constructor(kind, formats, render) {
    [this.#format, this.#render] = [formats[0], render];
    this.#choice = element("select", { "aria-label": `Which ${kind}` });
    this.#choice.onchange = () => this.#load();
    this.#saves = formats.map((format) => {
      const save = button(format.toUpperCase(), () => this.#save(format), "button.quiet.save");
      return Object.assign(save, { value: format, ariaLabel: `Download the ${kind} as ${format.toUpperCase()}` });
    });
    this.bar = element("div.bar.end", element("div", this.#choice, this.#title), ...this.#saves);
    this.element = element(`div.viewer.${kind}`, this.bar, this.#fault, this.#body);
    // The service draws nothing that is far out of sight.
    const seen = (entries) => {
      this.#isNear = entries.at(-1).isIntersecting;
      if (this.#isNear && this.#isWanted) this.#load();
    };
    new IntersectionObserver(seen, { rootMargin: "30%" }).observe(this.element);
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
    for (const save of this.#saves) save.disabled = true;
  }

  clear() {
    this.outdate();
    this.#body.replaceChildren(element("p.empty", "One moment…"));
  }

  async #load() {
    this.outdate();
    this.#isWanted = !this.#isNear;
    if (this.#isWanted) return;
    const [{ signal }, chosen] = [(this.#loading = new AbortController()), this.#chosen];
    let reason;
    try {
      chosen.blob ??= await resultOf(chosen.asked, this.#format, chosen.view, signal);
      chosen.content ??= await this.#render(chosen.title, chosen.blob);
    } catch (problem) {
      reason = element("p.empty", problem.message);
    }
    if (signal.aborted) return;
    this.#fault.textContent = "";
    this.#body.replaceChildren(reason ?? chosen.content);
    this.#body.setAttribute("aria-busy", false);
    for (const save of this.#saves) save.disabled = Boolean(reason);
  }

  async #save(format) {
    const { asked, view, blob } = this.#chosen;
    try {
      const content = format === this.#format ? blob : await resultOf(asked, format, view);
      download(content, fileName(asked.body.model, `${view}.${format}`));
    } catch (problem) {
      this.#fault.textContent = problem.message;
    }
  }
}

/** As an image, an SVG can run nothing. */
async function picture(title, blob) {
  const image = element("img", { alt: title, src: URL.createObjectURL(blob) });
  await image.decode().finally(() => URL.revokeObjectURL(image.src));
  return image;
}

export function plotViewer() {
  const viewer = new Viewer("plot", ["svg", "png", "pdf"], picture);
  // On a narrow screen a plot is too small to read, unless it may scroll in its frame.
  const enlarge = button(
    "Enlarge",
    () => (enlarge.ariaPressed = viewer.element.classList.toggle("enlarged")),
    "button.quiet.enlarge",
  );
  enlarge.ariaPressed = false;
  viewer.bar.append(enlarge);
  return viewer;
}

export const tableViewer = () =>
  new Viewer("table", ["csv"], async (title, blob) => csvTable(title, await blob.text()));
