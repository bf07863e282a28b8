"""Finds the Python examples of the manual's pages and notebooks, and runs them."""

import ast
import io
import json
import re
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
STUDIES = sorted(DOCS.glob("gallery/*.ipynb"))

_EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.DOTALL | re.MULTILINE,
)
_NAMED_FILE = re.compile(r"```yaml\n# (\S+\.yaml)\n(.*?)```", re.DOTALL)


@dataclass
class Example:
    code: str
    # What the page says that it prints.
    shown: str
    # The image that shows its last line.
    picture: Path | None
    # These two are known once it has run.
    printed: str = ""
    value: Any = None


@dataclass
class Run:
    examples: list[Example]
    variables: dict[str, Any] = field(default_factory=dict)


def cells(notebook: Path, kind: str) -> dict[str, str]:
    """The text of its `code` or `markdown` cells, by their ids."""
    found = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return {cell["id"]: "".join(cell["source"]) for cell in found if cell["cell_type"] == kind}


def prose(page: Path) -> str:
    is_notebook = page.suffix == ".ipynb"
    return "\n\n".join(cells(page, "markdown").values()) if is_notebook else page.read_text(encoding="utf-8")


def examples(page: Path) -> list[Example]:
    if page.suffix == ".ipynb":
        picture = DOCS / "images" / f"gallery-{page.stem}.png"
        return [
            Example(code, "", picture if id == "picture" else None)
            for id, code in cells(page, "code").items()
        ]
    return [
        Example(
            found["code"], found["shown"] or "", page.parent / found["picture"] if found["picture"] else None
        )
        for found in _EXAMPLE.finditer(prose(page))
    ]


def save_files(page: Path, folder: Path) -> None:
    """Those of its YAML blocks that start with a comment such as `# skin.yaml`."""
    for name, content in _NAMED_FILE.findall(prose(page)):
        (folder / name).write_text(content, encoding="utf-8")


def run(page: Path, folder: Path) -> Run:
    """Its examples in order, in one namespace, as a notebook runs its cells."""
    save_files(page, folder)
    done = Run(examples(page))
    for number, example in enumerate(done.examples, start=1):
        with chdir(folder), redirect_stdout(io.StringIO()) as output:
            example.value = _evaluate(example.code, f"<{page.name}, example {number}>", done.variables)
        example.printed = output.getvalue()
    return done


def _evaluate(code: str, name: str, variables: dict[str, Any]) -> Any:
    """The value of the last line, if that is an expression."""
    statements = ast.parse(code, name).body
    last = statements[-1].value if isinstance(statements[-1], ast.Expr) else None
    exec(compile(ast.Module(statements[:-1] if last else statements, []), name, "exec"), variables)
    return eval(compile(ast.Expression(last), name, "eval"), variables) if last else None
