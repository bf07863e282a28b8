"""The maps and movies of a tissue in space."""

import io

import numpy as np
import pytest
from matplotlib.path import Path
from PIL import Image, ImageSequence

from core.errors import ComputationFailed
from schemas.faults import InvalidInput
from service.questions.space import QUESTION
from service.views.space.layers import clone_layer
from service.views.space.shapes import Ring, Sheet
from tests.core.space.loose_runs import loose
from tests.core.space.packed_runs import mutant, packed
from tests.models import model

VIEWS = QUESTION.views
WOUND = {"time": 2, "scale": {"S": 0}, "region": {"centre": [3, 2], "radius": 1}}


@pytest.fixture(scope="module")
def sheet():
    return packed("sheet", [8, 6], [0, 1, 2], mutant=mutant(2, 1), mutant_share=0.25, interventions=[WOUND])


@pytest.mark.parametrize("shape", [Sheet(4, 5), Sheet(1, 3), Sheet(3, 2, step=4), Ring(1, 7)])
def test_a_pixel_shows_the_site_whose_outline_holds_it(shape):
    left, right, bottom, top = shape.extent
    x, y = np.random.default_rng(1).uniform([left, min(top, bottom)], [right, max(top, bottom)], (3000, 2)).T
    holder = np.full(len(x), -1)
    for site, outline in enumerate(shape.outlines()):
        holder[Path(outline).contains_points(np.column_stack([x, y]))] = site
    # A ring's arcs are drawn as chords.
    assert np.mean(shape.sites_at(x[None], y[None])[0] != holder) <= (0.002 if isinstance(shape, Ring) else 0)


def test_a_clone_keeps_a_colour_of_its_own_and_mutants_are_red(sheet):
    layer, clones = clone_layer(sheet), np.ravel(sheet.maps.clones)
    colours = layer.palette[np.ravel([layer.frame(own) for own in range(3)])].astype(int)
    pairs = {(clone, *colour) for clone, colour in zip(clones, colours, strict=True)}
    assert len(pairs) == len(set(clones)) == len({own[1:] for own in pairs}) == 49
    assert (colours[clones < 0] == 255).all()
    is_red = colours[:, 0] > colours[:, 1] + 30
    assert (is_red == ((clones >= 0) & (clones < 12))).all()


def test_cells_that_have_no_founder_are_not_drawn_as_an_empty_site():
    graft = {"time": 1, "add": {"S": 1}, "region": {"centre": 2, "radius": 0}}
    steps = [{"time": 1, "scale": {"S": 0}, "region": {"centre": 2, "radius": 1}}, graft]
    result = loose(model(("S ->", 0)), "ring", 5, initial={"S": 1}, times=[1], interventions=steps)
    layer = clone_layer(result)
    assert layer.palette[layer.frame(0)[0, 1:4]].tolist() == [[255] * 3, [102] * 3, [255] * 3]
    assert "cells of no clone" in [
        text.get_text() for text in VIEWS.figure(result, "clones").legends[0].texts
    ]


def test_a_small_sheet_is_drawn_in_hexagons_with_its_wound(sheet):
    (axes,) = (figure := VIEWS.figure(sheet, "clones")).axes
    (cells,) = axes.collections
    assert [len(path.vertices) for path in cells.get_paths()] == [7] * 48
    assert ((cells.get_array() == 0) == (np.ravel(sheet.maps.clones[2]) < 0)).all()
    assert [text.get_text() for text in figure.legends[0].texts] == [
        "resident clones",
        "mutant clones",
        "empty",
    ]
    assert any(np.allclose(line.get_xydata()[:6].mean(axis=0), [3, 2]) for line in axes.lines)


def test_a_ring_is_drawn_through_time_at_the_times_of_its_maps():
    result = packed("ring", 5, [0, 1, 10])
    (image,), layer = VIEWS.figure(result, "clones").axes[0].images, clone_layer(result)
    for time, frame in [(0.4, 0), (0.6, 1), (5.4, 1), (5.6, 2)]:
        column = image.get_array()[:, int(time / 10 * image.get_array().shape[1])]
        assert (column == layer.palette[layer.frame(frame)[0]]).all()


@pytest.mark.parametrize("format", ["gif", "png"])
def test_a_movie_has_each_map_in_its_exact_colours(sheet, format):
    movie, layer = Image.open(io.BytesIO(VIEWS.present(sheet, format, "movie", dpi=40))), clone_layer(sheet)
    assert (movie.format.lower(), movie.n_frames, movie.info["loop"]) == (format, 3, 0)
    for number, frame in enumerate(ImageSequence.Iterator(movie)):
        areas = {colour: area for area, colour in frame.convert("RGB").getcolors()}
        sites = np.bincount(layer.frame(number).ravel())
        shown = [areas[tuple(layer.palette[row])] / sites[row] for row in np.flatnonzero(sites) if row]
        assert max(shown) < 1.5 * min(shown)


def test_only_a_movie_is_a_gif_and_only_maps_make_one(sheet):
    with pytest.raises(InvalidInput, match="movie"):
        VIEWS.check("gif", "clones")
    with pytest.raises(InvalidInput, match="dpi"):
        VIEWS.present(sheet, "gif", dpi=2000)
    with pytest.raises(ComputationFailed, match="frames"):
        VIEWS.present(packed("ring", 5, [1], frames=0), "gif")


def test_the_table_of_maps_has_a_row_for_each_site(sheet):
    rows = [row for row in VIEWS.table(sheet, "maps").rows if row[0] == 2]
    assert len(rows) == 48
    assert (2, 3, 2, "S", 0, None, False) in rows
    assert sum(row[-1] for row in rows) / 41 == sheet.mutant_share[2]


def test_a_server_sends_the_movie(client, run_job):
    space = {"shape": "ring", "sites": 5, "packed": True}
    job = run_job("space", {"model": "crypt", "space": space, "times": [0, 1]})
    sent = client.get(f"/v1/jobs/{job['id']}/result?format=gif")
    assert (sent.headers["content-type"], Image.open(io.BytesIO(sent.content)).n_frames) == ("image/gif", 2)
