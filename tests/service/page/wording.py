"""What no reader of the page should meet. Every answer and every test's last screen are checked for it."""

import re

# Also what is folded away, and the names that only a screen reader says. Not a user's own text or sheet.
_WORDING = """(part) => {
  const texts = [];
  const filter = (node) => NodeFilter[node.matches?.("#text, .sheet") ? "FILTER_REJECT" : "FILTER_ACCEPT"];
  const walker = document.createTreeWalker(part, NodeFilter.SHOW_ALL, filter);
  for (let node; (node = walker.nextNode()); )
    texts.push(node.data ?? node.ariaLabel, node.placeholder, node.alt);
  return [texts.filter(Boolean).join("\\n"), document.getElementById("source").value];
}"""
_RAW = re.compile(
    r"""
    `\S* | /v1/\S* | \bNaN\b | \[object | \bp\ =\ 0(?![.\d]*[1-9])
    | \b(?!CELLFATE_|hill_)[^\W\d_]+_\w+
    | (?:^|(?<=\|)) (?i:sd|se|cv|re|im|mu|[ar]tol|null|undefined|q0\.\d+) (?=$|\|)
    """,
    re.VERBOSE | re.MULTILINE,
)


def raw_words(text, model=""):
    """A name in the model's text is the user's, as is that of a factor which the page offers to add."""
    found = [word for word in _RAW.findall(text) if not word.endswith("_factor")]
    names = re.findall(r"\w+", model)
    return [word for word in found if not (word in model if "`" in word else word in names)]


def assert_plain(part, *more):
    wording, model = part.run(_WORDING)
    found = {line for line in "\n".join([wording, *more]).splitlines() if raw_words(line, model)}
    assert not found, found
