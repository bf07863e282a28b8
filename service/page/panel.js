// The life of one question: its form, the wait, and the answer.

import { Answer } from "./answer.js";
import { faultsOf, Problem, resultOf } from "./api.js";
import { current, identity, on, withParameters } from "./current.js";
import { button, element, setText } from "./elements.js";
import { factsOf } from "./facts.js";
import { Form } from "./form.js";
import { cancel, follow, newIdempotencyKey, submit } from "./jobs.js";
import { prose, showSentences } from "./prose.js";
import { withOtherFields } from "./schema-form.js";
import { load, mayReplace, sourceText } from "./source.js";
import { forget, recall, remember } from "./storage.js";
import { listed } from "./words.js";

const VANISHED = "The service no longer has this job. It may have been deleted, or have expired. Ask again.";
const NO_ROOM = "This request is too large for the tab to remember, so do not reload before it ends.";

const spelt = ({ route, body }) => JSON.stringify([route, body]);

/** How the file of an answer differs from the present one. Values are named only if nothing else differs. */
function difference(earlier, present) {
  const [{ name: title, parameters: before = {} }, now] = [earlier.model, present?.model.parameters ?? {}];
  const changed = Object.keys(before).filter((name) => Object.hasOwn(now, name) && now[name] !== before[name]);
  if (title && title !== present?.model.name) return `, ${title}`;
  if (!changed.length || identity(withParameters(present, before)) !== identity(earlier)) return "";
  return `, with ${listed(changed.map((name) => `${name} = ${before[name]}`))}`;
}

/**
 * A question has an `id`, a `label`, a `title`, an `about` and its `routes`. Its `ask(form, facts)` describes the form
 * and gives `{route, body}`, with any `doubts` for the answer, or nothing while there is nothing to ask.
 * Its `tell(result, asked)` gives what `Answer` shows. The fields whose names match its `lasting` keep their values
 * when the model is replaced.
 */
export class Panel {
  #question;
  #chosen;
  #form;
  #onBusy;
  // The request that is under way or answered: `{route, body, file, text}`, and for a job its key and id.
  #asked = null;
  // The model that the answer proposes, which it is true of as well.
  #proposed = null;
  #lastFile = null;
  // Cancels what is under way; null if nothing is.
  #stop = null;
  #run = element("button.primary.run", "Ask");
  #faults = element("ul.notes.faults", { "aria-live": "polite" });
  #progress = element("progress", { max: 1, "aria-label": "Progress" });
  #cancel = button("Cancel", () => this.#stop?.().catch((problem) => this.#refuse(faultsOf(problem))), "button.cancel");
  #running = element("div.bar.running", { hidden: "" }, this.#progress, this.#cancel);
  #status = element("p.muted.status", { role: "status" });
  #earlierText = element("span", { role: "status" });
  #goBack = button("Go back to that model", () => this.#restoreModel(), "button.quiet");
  #earlier = element("div.bar.earlier", { hidden: "" }, this.#earlierText, this.#goBack);
  #answer = new Answer();

  constructor(question, onBusy) {
    [this.#question, this.#onBusy] = [question, onBusy];
    this.#chosen = new Map(recall(`form.${question.id}`));
    this.#form = new Form(this.#chosen, (field) => (field ? this.#formChanged() : this.redraw()));
    const form = element(
      "form",
      { novalidate: "" },
      this.#form.element,
      this.#faults,
      element("div.bar", this.#run, this.#running, this.#status),
    );
    form.onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    const heading = element("div", element("h3", question.title), element("p.muted", prose(question.about)));
    this.element = element(
      "section.panel",
      { id: question.id, hidden: "" },
      heading,
      form,
      this.#earlier,
      this.#answer.element,
    );
    question.start?.(this.element, this.#form, () => this.#formChanged());
    on("change", () => this.#modelChanged());
    on("replace", () => {
      for (const name of this.#chosen.keys()) if (!question.lasting?.test(name)) this.#chosen.delete(name);
      this.#formChanged();
    });
    const kept = recall(`job.${question.id}`);
    if (kept) this.#await(kept);
  }

  #modelChanged() {
    // A refusal of an earlier model may not hold for this one.
    if (this.#lastFile && this.#lastFile !== current.file) this.#showFaults([]);
    this.#lastFile = current.file;
    this.redraw();
  }

  #formChanged() {
    remember(`form.${this.#question.id}`, [...this.#chosen]);
    this.#showFaults([]);
    this.redraw();
  }

  /** Gives the request as the form now has it. */
  redraw() {
    if (this.element.hidden) return undefined;
    const describe = (form) => {
      const own = this.#question.ask(form, factsOf(current));
      return own && { ...own, ...withOtherFields(form, own) };
    };
    const request = current.file && this.#form.draw(describe);
    // Not `disabled`, which would drop the keyboard's focus.
    this.#run.ariaDisabled = !request || !current.isReady || Boolean(this.#stop);
    this.#showStanding(request);
    return request;
  }

  #showStanding(request) {
    const asked = this.#asked;
    const isPresent = (file) => file && current.isReady && identity(file) === identity(current.file);
    const hasFitted = isPresent(this.#proposed);
    const isEarlier = Boolean(asked?.body.model) && !isPresent(asked.file) && !hasFitted;
    const subject = this.#stop ? "The work under way" : "This answer";
    let note = "";
    if (isEarlier) note = `${subject} is for an earlier model${difference(asked.file, current.file)}.`;
    else if (hasFitted) note = "The model now has these values. Its verdict and every question use them.";
    else if (asked && request && spelt(request) !== spelt(asked)) note = `${subject} is for earlier settings.`;
    this.#earlier.hidden = !note;
    this.#earlier.classList.toggle("mild", !isEarlier);
    this.#goBack.hidden = !isEarlier;
    setText(this.#earlierText, note);
    this.#answer.element.classList.toggle("stale", isEarlier);
  }

  #restoreModel() {
    if (!mayReplace()) return;
    this.#run.focus();
    load(this.#asked.text, { isEdited: true, isAnother: false });
  }

  #showFaults(faults) {
    showSentences(
      this.#faults,
      this.#form.showFaults(faults).map((fault) => fault.detail),
    );
  }

  #refuse(faults) {
    this.#showFaults(faults);
    // A late refusal does not pull the user away from something else.
    if (this.element.contains(document.activeElement)) this.#form.focusFault();
  }

  #report(text, progress) {
    setText(this.#status, text);
    this.#status.classList.remove("unseen");
    if (progress === undefined) this.#progress.removeAttribute("value");
    else this.#progress.value = progress;
  }

  async #submit() {
    let request = this.redraw();
    while (this.#form.awaited.length && !this.element.hidden) {
      this.#setBusy(true);
      await Promise.all(this.#form.awaited);
      this.#setBusy(Boolean(this.#stop));
      request = this.redraw();
    }
    if (!request) return;
    if (this.#run.ariaDisabled === "true") return;
    this.#refuse(this.#form.faults);
    if (this.#form.faults.length) return;
    const { model, interventions } = current.file;
    // Through JSON, which drops the fields that were left empty.
    const asked = JSON.parse(JSON.stringify({ ...request, file: { model, interventions }, text: sourceText() }));
    this.#await(asked.route.startsWith("jobs/") ? { ...asked, idempotencyKey: newIdempotencyKey() } : asked);
  }

  /** Whether the job succeeded; if not, it was cancelled. */
  async #runJob(asked) {
    const name = `job.${this.#question.id}`;
    remember(name, asked);
    const accepted = asked.job ? Promise.resolve(asked.job) : submit(asked);
    this.#stop = () => accepted.then(cancel);
    try {
      asked.job = await accepted;
      if (!remember(name, asked)) this.#showFaults([{ detail: NO_ROOM }]);
      const job = await follow(asked.job, (text, progress) => this.#report(text, progress));
      if (job.status !== "succeeded") forget(name);
      if (job.status === "failed") throw new Problem({ detail: `The job failed. ${job.error}` });
      return job.status === "succeeded";
    } catch (problem) {
      // With the right key, it can still be found.
      if (problem.status && problem.status !== 401) forget(name);
      throw problem.status === 404 ? new Problem({ detail: VANISHED }) : problem;
    }
  }

  async #await(asked) {
    const waiting = new AbortController();
    [this.#asked, this.#proposed, this.#stop] = [asked, null, async () => waiting.abort()];
    this.#answer.element.hidden = true;
    this.#report("Working…");
    this.#setBusy(true);
    try {
      if (!asked.idempotencyKey) forget(`job.${this.#question.id}`);
      else if (!(await this.#runJob(asked))) waiting.abort();
      const json = await resultOf(asked, "json", undefined, waiting.signal);
      const result = JSON.parse(await json.text());
      const told = this.#question.tell(result, asked);
      this.#proposed = told.proposed;
      // For a screen reader: others see the answer itself.
      this.#report(this.#answer.show(asked, json, result, told));
      this.#status.classList.add("unseen");
      // Unless the user has turned to something else.
      if (this.element.contains(document.activeElement)) this.#answer.reveal();
    } catch (problem) {
      this.#asked = null;
      this.#report(waiting.signal.aborted ? "Cancelled." : "");
      if (!waiting.signal.aborted) this.#refuse(faultsOf(problem));
    }
    this.#stop = null;
    this.#setBusy(false);
  }

  #setBusy(isBusy) {
    if (document.activeElement === this.#cancel) this.#run.focus();
    this.#running.hidden = !isBusy;
    this.#onBusy(isBusy);
    this.redraw();
  }
}
