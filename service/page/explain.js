// Shows what a term means beside it, while it is pointed at, has the focus, or has been touched.

import { GLOSSARY } from "./glossary.js";
import { byId, element } from "./elements.js";

const MARGIN = 8;

const note = byId("explanation");
let explained = null;

/** The text, as the term at that place in the glossary. */
export function term(text, index) {
  const [heading, , meaning] = GLOSSARY[index];
  return element("span.term", { tabindex: 0, "data-term": heading, "aria-description": meaning }, text);
}

function place() {
  note.hidden = !explained?.isConnected;
  if (note.hidden) return;
  const { left, top, bottom } = explained.getBoundingClientRect();
  const { offsetWidth: width, offsetHeight: height } = note;
  const fitsBelow = bottom + height + MARGIN < innerHeight;
  note.style.left = `${Math.max(MARGIN, Math.min(left, document.documentElement.clientWidth - width - MARGIN))}px`;
  note.style.top = `${fitsBelow ? bottom : top - height}px`;
}

function explain(target) {
  // The pointer may move on to the explanation itself.
  if (note.contains(target)) return;
  explained = target?.closest?.(".term") ?? null;
  if (explained) note.replaceChildren(element("b", explained.dataset.term), explained.getAttribute("aria-description"));
  place();
}

addEventListener("pointerover", (event) => event.pointerType === "mouse" && explain(event.target));
addEventListener("focusin", (event) => explain(event.target));
addEventListener("keydown", (event) => event.key === "Escape" && explain(null));
addEventListener("click", (event) => {
  explain(event.target);
  // It would go on to the field of the label that it stands in, and on a phone bring up the keyboard.
  if (event.target.closest?.(".field > label .term")) event.preventDefault();
});
addEventListener("scroll", place, { capture: true, passive: true });
