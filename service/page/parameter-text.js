// Changes a parameter's value in YAML or JSON, and leaves the layout and the comments as they are.

const NUMBER = String.raw`[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+−]?\d+)?`;
const COMMENT = /(?<=^|\s)(?:#|\/\/).*/gm;

const entry = (name) => String.raw`(?<=^|[\s{,])["']?${name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}["']?\s*:`;

/** It parses nothing, and may miss: the caller has the service read the new text. */
export function withValue(text, name, value) {
  const bare = text.replace(COMMENT, (comment) => " ".repeat(comment.length));
  const pattern = new RegExp(String.raw`(${entry(name)}\s*["']?)${NUMBER}`, "g");
  pattern.lastIndex = Math.max(0, bare.search(new RegExp(entry("parameters"))));
  const found = pattern.exec(bare);
  return found ? text.slice(0, found.index + found[1].length) + value + text.slice(pattern.lastIndex) : text;
}
