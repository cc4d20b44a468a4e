"""One notation, and figures that can be read in a column."""

import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtGui import QImage

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.drawing.routing import with_routes
from gspo_app.core.formats.runs import View
from gspo_app.ui.drawing.pictures import Look, result_picture
from gspo_app.ui.drawing.placing import Plan, outline
from gspo_app.ui.drawing.routes import edge_shapes
from gspo_app.ui.drawing.shapes import node_box

MIXES = {
    "plain": {"observed": 14, "neighbours": 4},
    "bands": {"observed": 12, "relations": "curved"},
    "series": {"observed": 5, "lags": 1},
    "latents": {"observed": 6, "items": 3},
    "groups": {"observed": 4, "items": 5},
    "conditions": {"observed": 6, "conditions": 3},
}


@pytest.fixture(scope="module", params=MIXES)
def result(request, qapp):
    simulation = gspo_app.simulate(seed=3, **MIXES[request.param])
    frame = simulation.frame
    options = {
        "series": {"time": "time", "lags": 1},
        "latents": {"latents": simulation.groups},
        "conditions": {"condition": "condition"},
    }.get(request.param, {})
    if request.param == "groups":
        noise = np.random.default_rng(0).normal(size=(len(frame), 2))
        frame = frame.assign(sleep=noise[:, 0], mood=noise.sum(axis=1))
    if request.param == "bands":
        names = [f"{name} measured at the long first visit" for name in frame]
        frame = frame.set_axis(names, axis=1)
        tiers = [names[:4], names[4:9], names[9:]]
        titles = ["Before anything else happened", "Then", "Last"]
        options = {"knowledge": Knowledge(tiers=tiers, tier_names=titles, randomised=names[:1])}
    return gspo_app.learn(frame, confidence=True, **options)


@pytest.mark.parametrize("graph", ["dmag", "pag", "findings"])
def test_the_marks_are_those_of_the_graph_and_no_text_covers_one(result, graph):
    view = View()
    picture = result_picture(result, graph, Look(all_links=True, numbers=graph == "pag"), view)
    drawn = [stroke for stroke in picture.strokes if stroke.edge.source not in picture.latents]
    if not result.window.lags:
        assert [stroke.edge for stroke in drawn] == result.graph(graph).edges
    assert len(picture.legend) <= 5
    assert picture.caption.lower().startswith(f"{graph}:")
    drawing = Plan.of(result, view, *outline(result, view)).lay_out()
    boxes = {name: node_box(drawing.positions[name], size) for name, size in picture.sizes.items()}
    drawing = with_routes(drawing, picture.sizes, picture.pairs)
    shapes = edge_shapes(picture.strokes, drawing, boxes, picture.ellipses)
    for shape in shapes:
        kind = shape.stroke.edge.type
        assert bool(shape.stroke.dashes) == (kind == "bidirected")
        assert len(shape.marks) == (1 if kind == "directed" else 2)
        assert shape.circles.isEmpty() != kind.startswith("circle")
        assert not (shape.stroke.text.startswith("t-") and shape.text_box.isNull())
    for shape, other in itertools.product(shapes, repeat=2):
        assert not other.heads.intersects(shape.text_box) or shape.text_box.isNull()
        assert not other.circles.intersects(shape.text_box) or shape.text_box.isNull()


def test_a_link_has_one_grade(result):
    picture = result_picture(result, "findings", Look(all_links=True), View())
    widths = {stroke.key: stroke.width for stroke in picture.strokes}
    links = [line for line in result.headlines if line.is_link]
    links = [line for line in links if result.findings.edge(*line.variables)]
    for line in links:
        pair = tuple(sorted(line.variables))
        assert line.grade == ("strong" if result.confidence.edge(*pair) >= 0.9 else "suggestive")
        assert (widths[pair] > 1.5) == (line.grade == "strong")
    assert links


@pytest.mark.parametrize(("width", "millimetres"), [("one-column", 85), ("two-columns", 175)])
def test_no_text_is_under_seven_points(result, width, millimetres, tmp_path):
    gspo_app.export(result, tmp_path / "g.svg", graph="findings", width=width)
    svg = ElementTree.parse(tmp_path / "g.svg").getroot()
    assert float(svg.get("width").removesuffix("mm")) == pytest.approx(millimetres, abs=0.3)
    points_a_unit = float(svg.get("width")[:-2]) / 25.4 * 72 / float(svg.get("viewBox").split()[2])
    sizes = [float(text.get("font-size")) for text in svg.findall(".//{*}text")]
    assert min(sizes) * points_a_unit >= 7


def test_a_png_and_a_pdf_have_the_width_of_the_column(sleep, tmp_path):
    result = gspo_app.learn(sleep.frame)
    for name in ("g.png", "g.pdf"):
        gspo_app.export(result, tmp_path / name, width="one-column", dpi=254)
    image = QImage(str(tmp_path / "g.png"))
    assert image.width() == pytest.approx(850, abs=1)
    assert image.dotsPerMeterX() == pytest.approx(10_000, rel=0.01)
    assert b"/MediaBox [0 0 241" in (tmp_path / "g.pdf").read_bytes()
    with pytest.raises(gspo_app.InputError, match="width must be one of"):
        gspo_app.export(result, tmp_path / "g.png", width="wide")


@pytest.mark.parametrize("title", ["Background", "Randomisation_and_everything_before"])
def test_bands_keep_their_names_and_two_nodes_a_row_in_one_column(title, tmp_path, qapp):
    frame = gspo_app.simulate(observed=12, seed=2).frame.add_prefix("measure_")
    names = list(frame)
    known = Knowledge(tiers=[names[:2], names[2:]], tier_names=[title, "Later"])
    gspo_app.export(gspo_app.learn(frame, knowledge=known), tmp_path / "g.svg", width="one-column")
    svg = ElementTree.parse(tmp_path / "g.svg").getroot()
    is_turned = {
        text.text: group.get("transform").startswith("matrix(0,")
        for group in svg.findall(".//{*}g")
        for text in group.findall("{*}text")
    }
    assert is_turned[title] == is_turned["Later"] == (title == "Background")
    assert not any(is_turned[name] for name in names)
    if title == "Background":
        assert float(svg.get("height").removesuffix("mm")) < 140
