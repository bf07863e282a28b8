// An answer in words, with its warnings, plots and tables, and the ways to take it along.

import { button, download, element, fileName } from "./elements.js";
import { prose, showSentences, Warnings } from "./prose.js";
import { copy, curl, python } from "./snippets.js";
import { DIGEST, plotViewer, tableViewer } from "./viewer.js";

export class Answer {
  #lead = element("p.lead");
  #details = element("ul.details");
  #warnings = new Warnings();
  #next = element("div.bar.steps");
  #plots = plotViewer();
  #tables = tableViewer();
  #takeAway = element("div.bar.take-away");
  #opening = element("div.opening", this.#warnings.doubts, element("div.words", this.#lead, this.#details));
  element = element(
    "div.answer",
    { hidden: "" },
    this.#opening,
    this.#warnings.notes,
    this.#next,
    element("div.exhibits", this.#plots.element, this.#tables.element),
    this.#takeAway,
  );

  /** Brings its doubts and its words into view, and in a tall window some of its plot. */
  reveal() {
    this.#opening.scrollIntoView({ block: "nearest" });
  }

  /**
   * `told` is what a question makes of the result: `words`, of which the first leads; `plots` and `tables`, as
   * titles by view, or `{title, asked}` for a view of another request; and any `next` step, as `{title, take}`,
   * with `controls` to stand beside it.
   * Words and titles that are false, 0 or null are left out.
   */
  show(asked, json, result, told) {
    const [lead, ...details] = told.words.filter(Boolean);
    const seen = new Set();
    this.#lead.replaceChildren(prose(lead, seen));
    showSentences(this.#details, details, seen);
    this.#warnings.show({ ...result, warnings: [...(asked.doubts ?? []), ...(result.warnings ?? [])] });
    this.#next.replaceChildren(...(told.next ? [button(told.next.title, told.next.take, "button.primary.next")] : []));
    this.#next.append(...(told.controls ?? []));

    // With the seed that was drawn, the request gives this very result.
    const again = {
      route: asked.route,
      body: { ...asked.body, ...(result.seed !== undefined && { seed: result.seed }) },
    };
    const action = (value, text, onclick) => Object.assign(button(text, onclick, "button.quiet"), { value });
    this.#takeAway.replaceChildren(
      action("json", "Download all as JSON", () => download(json, fileName(asked.body.model, "result.json"))),
      action("curl", "Copy as curl", () => copy("The request, for a shell", curl(again))),
      action("python", "Copy as Python", () => copy("The request, in Python", python(again))),
    );

    const { units } = result.provenance;
    for (const [viewer, titles] of [
      [this.#plots, told.plots],
      [this.#tables, { [DIGEST]: "At a glance", ...told.tables }],
    ]) {
      viewer.clear();
      const wanted = Object.entries(titles).filter(([, title]) => title);
      viewer.show(wanted.map(([view, title]) => ({ asked, view, units, ...(title.asked ? title : { title }) })));
    }
    this.element.hidden = false;
    return [this.#warnings.doubts, this.#lead]
      .map((part) => part.textContent)
      .join(" ")
      .trim();
  }
}
