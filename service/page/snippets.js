// A request as a shell command or as Python. The key stays in the environment.

import { usesKey } from "./api.js";
import { byId } from "./elements.js";

const WIDTH = 100;
const KEY = "CELLFATE_API_KEY";
// They would be invisible in a terminal or an editor, or act on it.
const UNPRINTABLE = /[\u007f-\u00a0\u00ad\u200b-\u200f\u2028-\u202e\u2060-\u2069\ufeff]/g;
const PYTHON_WORDS = new Map([
  [null, "None"],
  [true, "True"],
  [false, "False"],
]);

const escaped = (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`;
// Python reads a JSON string or number as JSON does.
const asJson = (value) => JSON.stringify(value).replace(UNPRINTABLE, escaped);
const asPython = (value) => PYTHON_WORDS.get(value) ?? asJson(value);

/** On one line where that fits, and else with a line for each item. */
function written(value, spell, indent = "") {
  if (value === null || typeof value !== "object") return spell(value);
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const inner = `${indent}  `;
  const items = Object.entries(value).map(
    ([name, item]) => (Array.isArray(value) ? "" : `${spell(name)}: `) + written(item, spell, inner),
  );
  const line = items.join(", ");
  return line.length + indent.length <= WIDTH && !line.includes("\n")
    ? open + line + close
    : `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}

const serviceUrl = () => location.origin + location.pathname.replace(/\/[^/]*$/, "");

/** The shell expands nothing in a quoted here-document, and no line of JSON can be the word that ends it. */
export function curl({ route, body }) {
  const url = `${serviceUrl()}/v1/${route}`.replaceAll("'", "%27");
  const lines = [
    `curl -sS --globoff '${url}'`,
    "-H 'Content-Type: application/json'",
    usesKey() && `-H "Authorization: Bearer $${KEY}"`,
    route.startsWith("jobs/") && "-H 'Prefer: wait=300'",
    "--data-binary @- <<'REQUEST'",
  ];
  return `${lines.filter(Boolean).join(" \\\n  ")}\n${written(body, asJson)}\nREQUEST\n`;
}

export function python({ route, body: { model, ...fields } }) {
  const method = route.split("/").at(-1).replaceAll("-", "_");
  const keywords = Object.entries(fields).map(([name, value]) => `\n  ${name}=${written(value, asPython, "  ")},`);
  const subject = model ? `model = service.load(${written(model, asPython)})\nresult = model` : "result = service";
  return `import os

import cellfate

service = cellfate.connect(${asPython(serviceUrl())}, key=os.environ.get("${KEY}"))
${subject}.${method}(${keywords.join("")}${keywords.length ? "\n" : ""})
print(result)
`;
}

/** Also shows the text, since a browser offers no clipboard to a page on plain HTTP. */
export async function copy(title, text) {
  const box = byId("copy-text");
  byId("copy-title").textContent = title;
  byId("copy-status").textContent = "";
  box.value = text;
  byId("copy-dialog").showModal();
  box.select();
  box.scrollTop = 0;
  const isCopied = await (navigator.clipboard?.writeText(text).then(
    () => true,
    () => false,
  ) ?? document.execCommand("copy"));
  const advice = usesKey() ? ` Before you run it, put your key in the environment variable ${KEY}.` : "";
  byId("copy-status").textContent = (isCopied ? "Copied." : "Press Ctrl+C or ⌘C to copy it.") + advice;
}
