"""An element of the page, worked through Chromium's DevTools protocol.

The pointer and the keys are the browser's own. WebDriver's commands do the same at ten times the cost, as
each sends and compiles a library of scripts.
"""

from selenium.common.exceptions import JavascriptException
from selenium.webdriver import Keys

# The name of each key, its code, and the text that it types.
_KEYS = {
    Keys.TAB: ("Tab", 9, ""),
    Keys.ENTER: ("Enter", 13, "\r"),
    "\n": ("Enter", 13, "\r"),
    Keys.ESCAPE: ("Escape", 27, ""),
    Keys.SPACE: (" ", 32, " "),
    Keys.END: ("End", 35, ""),
    Keys.HOME: ("Home", 36, ""),
    Keys.RIGHT: ("ArrowRight", 39, ""),
    Keys.DOWN: ("ArrowDown", 40, ""),
    Keys.DELETE: ("Delete", 46, ""),
}
# As it is seen, with a line for each block.
TEXT = r"""(e) => (e?.checkVisibility() ? e.innerText : "")
  .split("\n").map((line) => line.replace(/\s+/g, " ").trim()).filter(Boolean).join("\n")"""
_USABLE = """if (!e.checkVisibility() || e.matches(":disabled, [inert] *"))
  throw Error(`Not usable: ${e.outerHTML}`);"""
_REACH = f"""(e) => {{
  {_USABLE}
  e.scrollIntoView({{ block: "nearest", inline: "nearest" }});
  const {{ x, y, width, height }} = e.getClientRects()[0];
  const place = {{ x: x + width / 2, y: (Math.max(y, 0) + Math.min(y + height, innerHeight)) / 2 }};
  const top = document.elementFromPoint(place.x, place.y);
  if (!e.contains(top)) throw Error(`${{e.outerHTML}} is covered by ${{top?.outerHTML}}`);
  return place;
}}"""
# A plot that arrives can move it from under the pointer. A click that misses does nothing.
_AIM = f"""(e) => {{
  const land = (event) => {{
    e.wasMissed = !e.contains(event.target);
    if (e.wasMissed) event.preventDefault(), event.stopPropagation();
  }};
  const place = ({_REACH})(e);
  e.wasMissed = false;
  addEventListener("click", land, {{ capture: true, once: true }});
  return place;
}}"""
_PICK = f"""(e, text) => {{
  {_USABLE}
  e.value = [...e.options].find((option) => option.text === text).value;
  for (const kind of ["input", "change"]) e.dispatchEvent(new Event(kind, {{ bubbles: true }}));
}}"""


def outcome(answer):
    if "exceptionDetails" in answer:
        raise JavascriptException(answer["result"].get("description"))
    return answer["result"]


def press(send, *keys):
    """Wherever the focus is."""
    for letter in "".join(keys):
        key, code, text = _KEYS.get(letter, (letter, 0, letter))
        stroke = {"key": key, "windowsVirtualKeyCode": code}
        send("Input.dispatchKeyEvent", {"type": "keyDown", "text": text, **stroke})
        if key == " ":
            send("Input.dispatchKeyEvent", {"type": "keyUp", **stroke})


class Control:
    def __init__(self, send, identity):
        self._send, self._identity = send, {"objectId": identity}

    def run(self, function, *arguments):
        """Calls a function of JavaScript with the element, and then these arguments."""
        call = {
            "functionDeclaration": f"function (...given) {{ return ({function})(this, ...given); }}",
            "arguments": [{"value": argument} for argument in arguments],
            "returnByValue": True,
            "awaitPromise": True,
        }
        return outcome(self._send("Runtime.callFunctionOn", self._identity | call)).get("value")

    @property
    def text(self):
        return self.run(TEXT)

    def get_property(self, name):
        return self.run("(e, name) => e[name]", name)

    def get_attribute(self, name):
        return self.run("(e, name) => e.getAttribute(name)", name)

    def is_displayed(self):
        return self.run("(e) => e.checkVisibility()")

    def is_enabled(self):
        return self.run("(e) => !e.matches(':disabled')")

    def hover(self):
        self._send("Input.dispatchMouseEvent", {"type": "mouseMoved", **self.run(_REACH)})

    def click(self):
        click = {"button": "left", "clickCount": 1, **self.run(_AIM)}
        for kind in ("mousePressed", "mouseReleased"):
            self._send("Input.dispatchMouseEvent", {"type": kind, **click})
        if self.get_property("wasMissed"):
            self.click()

    def tap(self):
        for kind, points in [("touchStart", [self.run(_REACH)]), ("touchEnd", [])]:
            self._send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def send_keys(self, *keys):
        self.run(f"(e) => {{ {_USABLE} e.focus(); }}")
        press(self._send, *keys)

    def fill(self, text, *keys):
        """Puts the text in place of all that it holds, as by pasting."""
        self.run(f"(e) => {{ {_USABLE} e.focus(); e.select(); }}")
        if text:
            self._send("Input.insertText", {"text": text})
        press(self._send, "" if text else Keys.DELETE, *keys)

    def pick(self, text):
        self.run(_PICK, text)

    def choose(self, *paths):
        self._send("DOM.setFileInputFiles", self._identity | {"files": list(map(str, paths))})
