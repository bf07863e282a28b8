// Small helpers for the document. A user's text only ever becomes a text node.

export const byId = (id) => document.getElementById(id);

/** `tag` may have classes, as in "p.muted". Attributes may come before the children. */
export function element(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const made = document.createElement(name);
  if (classes.length) made.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [attribute, value] of Object.entries(attributes)) made.setAttribute(attribute, value);
  made.append(...children);
  return made;
}

export function button(text, onclick, tag = "button") {
  return Object.assign(element(tag, { type: "button" }, text), { onclick });
}

let lastId = 0;
export const newId = () => `element-${++lastId}`;

export function showList(list, items) {
  list.replaceChildren(...items.map((item) => element("li", item)));
}

/** Only if it differs, so that a screen reader does not say it again. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/** Leaves in place the children that stay, so that none loses the focus. */
export function setChildren(parent, children) {
  const staying = new Set(children);
  for (const child of [...parent.children]) if (!staying.has(child)) child.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** `options` are pairs of a value and its text. */
export function setOptions(select, options) {
  const shown = [...select.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(shown) === JSON.stringify(options)) return;
  select.replaceChildren(...options.map(([value, text]) => new Option(text, value)));
}

export function download(blob, name) {
  const link = element("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function fileName(model, extension) {
  return `${(model?.name ?? "model").replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)}.${extension}`;
}

/** Calls `take` with a file that is dropped on the target, or chosen in the input; with each, if that is `multiple`. */
export function acceptFiles(target, input, take) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const takeAll = (files) => [...files].slice(0, input.multiple ? undefined : 1).forEach((file) => take(file));
  target.ondragover = (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    target.classList.add("dropping");
  };
  target.ondragleave = () => target.classList.remove("dropping");
  target.ondrop = (event) => {
    target.classList.remove("dropping");
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    takeAll(event.dataTransfer.files);
  };
  input.onchange = () => {
    takeAll(input.files);
    // So that the same file can be chosen again.
    input.value = "";
  };
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
