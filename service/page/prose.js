// The service's sentences for a reader of the page: with words for its fields, and with terms that explain themselves.

import { current } from "./current.js";
import { element, showList } from "./elements.js";
import { term } from "./explain.js";
import { inWords } from "./field-words.js";
import { GLOSSARY } from "./glossary.js";
import { counted } from "./words.js";

const whole = (pattern) => String.raw`(?<![\p{L}\p{N}_-])(?:${pattern})(?![\p{L}\p{N}_]|-\p{L})`;
const TERMS = new RegExp(whole(GLOSSARY.map(([, pattern]) => `(${pattern.source})`).join("|")), "giu");
// The service quotes a user's text so, and the page so.
const QUOTED = /((?<![\p{L}\p{N}])'[^']*'(?![\p{L}\p{N}])|“[^”]*”)/u;

const namesByFile = new WeakMap();

/** Those that the user gave. None of them is a field or a term, whatever it looks like. */
export function ownNames() {
  const { file } = current;
  if (file && !namesByFile.has(file)) {
    const { states, molecules = [], parameters, definitions, processes } = file.model;
    const names = [...states, ...molecules, ...Object.keys({ ...parameters, ...definitions })];
    namesByFile.set(file, new Set([...names, ...processes.flatMap(({ id }) => id ?? [])]));
  }
  return namesByFile.get(file) ?? new Set();
}

/** Calls `change` with each part of the text that is not the user's. */
export function apartFromUsers(text, change) {
  const ticked = [...ownNames()].filter((name) => name.includes("`"));
  const names = ticked.map((name) => name.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&"));
  const pattern = names.length ? new RegExp(`(${names.join("|")}|${QUOTED.source.slice(1)}`, "u") : QUOTED;
  return text.split(pattern).flatMap((part, index) => (index % 2 ? part : change(part)));
}

export const plain = (text) => apartFromUsers(text, (part) => inWords(part, ownNames())).join("");

/** Nodes. A term is marked only the first time: `seen` has those that were, in the text before this one. */
export function prose(text, seen = new Set()) {
  const marked = (part) => {
    const nodes = [];
    let end = 0;
    for (const match of part.matchAll(TERMS)) {
      const index = match.findLastIndex(Boolean) - 1;
      if (seen.has(index) || ownNames().has(match[0])) continue;
      seen.add(index);
      nodes.push(part.slice(end, match.index), term(match[0], index));
      end = match.index + match[0].length;
    }
    return [...nodes, part.slice(end)];
  };
  const nodes = document.createDocumentFragment();
  nodes.append(...apartFromUsers(plain(text), marked));
  return nodes;
}

const shown = new WeakMap();

/** Only if it differs, so that a screen reader does not say it again, and a term keeps the focus. */
export function setProse(target, text, seen) {
  if (shown.get(target) === text) return;
  shown.set(target, text);
  target.replaceChildren(text && prose(text, seen));
}

export function showSentences(list, texts, seen = new Set()) {
  showList(
    list,
    texts.map((text) => prose(text, seen)),
  );
}

/** What puts a result in doubt, all of it, and apart from that the routine notes, which are folded away. */
export class Warnings {
  doubts = element("ul.notes.doubts", { "aria-label": "Warnings" });
  #summary = element("summary");
  #list = element("ul");
  notes = element("details.routine", { hidden: "" }, this.#summary, this.#list);

  show({ warnings = [], notes = [] }) {
    const routine = warnings.filter((warning) => notes.includes(warning));
    showSentences(
      this.doubts,
      warnings.filter((warning) => !notes.includes(warning)),
    );
    showSentences(this.#list, routine);
    this.#summary.textContent = counted(routine.length, "note");
    this.notes.hidden = !routine.length;
  }
}
