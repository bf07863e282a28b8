// Small helpers for the document. A user's text only ever becomes a text node.

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function showList(id, items) {
  byId(id).replaceChildren(...items.map((item) => element("li", item)));
}

/** Shows a plot, or else the reason why there is none. As an image, an SVG can run nothing. */
export function showFigure(id, blob, reason = "") {
  const image = byId(id).querySelector("img");
  URL.revokeObjectURL(image.src);
  if (blob) image.src = URL.createObjectURL(blob);
  image.hidden = !blob;
  byId(id).querySelector("p").textContent = reason;
}

export function download(blob, name) {
  const link = Object.assign(element("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function fileName(model, extension) {
  return `${(model?.name ?? "model").replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)}.${extension}`;
}
