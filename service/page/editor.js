// The model's text, with line numbers and its faults.

import { button, byId, element, showList } from "./elements.js";
import { apartFromUsers } from "./prose.js";

const source = byId("source");
const mirror = byId("mirror");

export function redraw() {
  const lines = document.createDocumentFragment();
  for (const line of source.value.split("\n")) lines.append(element("div", line));
  mirror.replaceChildren(lines);
}

function goToLine(number) {
  const lines = source.value.split("\n");
  const start = lines.slice(0, number - 1).reduce((sum, line) => sum + line.length + 1, 0);
  source.focus({ preventScroll: true });
  source.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
  mirror.children[number - 1]?.scrollIntoView({ block: "nearest" });
}

/** Here a field goes by the name that it has in the text. */
const asWritten = (detail) => apartFromUsers(detail, (part) => part.replace(/`([^`]*)`/g, "“$1”")).join("");

export function showFaults(faults) {
  const faulty = new Set(faults.map((fault) => fault.line));
  [...mirror.children].forEach((line, index) => line.classList.toggle("faulty", faulty.has(index + 1)));
  const link = ({ detail, line }) => button(asWritten(detail), () => goToLine(line));
  showList(
    byId("faults"),
    faults.map((fault) => (fault.line ? link(fault) : asWritten(fault.detail))),
  );
}

/** The text of a file as the service reads it, so that its comments stay in the editor. */
export function decode(buffer) {
  const [first, second] = new Uint8Array(buffer);
  const isLittle = (first === 0xff && second === 0xfe) || second === 0;
  const isBig = (first === 0xfe && second === 0xff) || first === 0;
  try {
    return new TextDecoder(isLittle ? "utf-16le" : isBig ? "utf-16be" : "utf-8", { fatal: true }).decode(buffer);
  } catch {
    return new TextDecoder("windows-1252").decode(buffer);
  }
}
