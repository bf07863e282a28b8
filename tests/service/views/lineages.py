"""Lineages to draw, and the geometry of what is drawn, as Matplotlib has it."""

import json
import random
from itertools import combinations
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyBboxPatch

ROOT = Path(__file__).parents[3]
_FILES = [*(ROOT / "tests" / "cases").rglob("*.json"), *(ROOT / "service" / "examples").glob("*.json")]
_CASES = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(_FILES)}
MODELS = {name: own.get("model", own) for name, own in _CASES.items() if "states" in own.get("model", own)}


def collisions(figure):
    """The texts that an arrow, a state, another text or the edge of the figure cuts."""
    (axes,), renderer = figure.axes, FigureCanvasAgg(figure).get_renderer()
    shapes = [own for own in axes.patches if isinstance(own, FancyBboxPatch)]
    states = [own.get_window_extent(renderer) for own in shapes if own.get_linewidth()]
    strokes = [own for own in (*axes.lines, *axes.patches) if own not in shapes]
    paths = [own.get_transform().transform_path(own.get_path()) for own in strokes]
    paths = [part for path in paths for part in map(type(path), path.to_polygons(closed_only=False))]
    texts = [(own.get_text(), own.get_window_extent(renderer).padded(-0.5)) for own in axes.texts]
    found = [(text, other) for (text, box), (other, its) in combinations(texts, 2) if box.overlaps(its)]
    for text, box in texts:
        if not all(figure.bbox.contains(*corner) for corner in box.corners()):
            found.append((text, "the edge"))
        # A state's name lies within it.
        if any(own.overlaps(box) and not all(own.contains(*at) for at in box.corners()) for own in states):
            found.append((text, "a state"))
        # This one is on a disc, from which its arrow starts.
        if text != "ρ" and any(path.intersects_bbox(box, filled=False) for path in paths):
            found.append((text, "an arrow"))
    return found


def tangled(seed):
    """States with any transitions, and feedback from any of them."""
    generator = random.Random(seed)
    states = [f"S{n}" + "x" * generator.choice([0, 0, 8]) for n in range(generator.randint(2, 7))]
    processes = []
    for source in states:
        for to in ([source, source], [], *([own] for own in generator.sample(states, 2) if own != source)):
            if generator.random() < 0.7:
                felt = generator.choice([*states, "rho", " + ".join(states[:2])])
                rate = generator.choice([1, 1, f"1/(1 + {felt})", felt])
                name = generator.choice(["p", "a_long_name_"]) + str(len(processes))
                processes.append({"id": name, "from": source, "to": to, "rate": rate})
    return {"states": states, "processes": [*processes, {"from": None, "to": states[:1], "rate": 1}]}
