"""Redraws the figures and refills the tables of docs/paper.md, from a running service."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import httpx

from reproduce.experiments import run_experiments
from reproduce.figures import figures
from reproduce.tables import tables
from service.views.canvas import render


@contextmanager
def own_service() -> Iterator[str]:
    """Its address. It has a job store of its own, whatever this shell is set up for."""
    kept = {key: text for key, text in os.environ.items() if not re.match("CELLFATE_(?!CACHE_DIR)", key)}
    command = [sys.executable, "-m", "service.cli", "serve", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            command, env=kept | {"CELLFATE_DATA_DIR": folder}, stderr=subprocess.PIPE, text=True
        ) as server,
    ):
        assert server.stderr is not None
        try:
            for line in server.stderr:
                print(line, end="", file=sys.stderr)
                if address := re.search(r"Serving at (\S+),", line):
                    # Its log must be drained, or it would block.
                    threading.Thread(target=server.stderr.read, daemon=True).start()
                    yield address[1]
                    return
            sys.exit("The service did not start.")
        finally:
            server.terminate()
            server.wait()


def reproduce(client: httpx.Client, docs: Path, *, mutation_runs: int = 2000) -> None:
    results = run_experiments(client, mutation_runs=mutation_runs)
    images, page = docs / "images" / "paper", docs / "paper.md"
    images.mkdir(parents=True, exist_ok=True)
    for name, draw in figures(results).items():
        (images / f"{name}.png").write_bytes(render(draw, "png"))
    text = page.read_text(encoding="utf-8")
    for name, table in tables(results).items():
        before, _, rest = text.partition(f"<!-- {name} -->")
        text = f"{before}<!-- {name} -->\n\n{table}\n\n<!-- end -->{rest.partition('<!-- end -->')[2]}"
    page.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m reproduce", description=__doc__)
    parser.add_argument("--url", help="a running service; by default one is started")
    url, docs = parser.parse_args().url, Path(__file__).parents[1] / "docs"
    headers = {"Authorization": f"Bearer {key}"} if (key := os.environ.get("CELLFATE_API_KEY")) else {}
    with (
        nullcontext(url) if url else own_service() as address,
        httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=bool(url)) as client,
    ):
        reproduce(client, docs)
    print(f"Wrote {docs / 'paper.md'} and its figures.")


if __name__ == "__main__":
    main()
