import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from coverage_planner import plan, size
from coverage_planner.loading import load
from coverage_planner.plots import plot_map, plot_plan
from coverage_planner.plots.figures import sizing_figure
from coverage_planner.scenarios import examples


@pytest.fixture
def sound(tmp_path, monkeypatch):
    pytest.importorskip("shapely", reason="the geo extra is not installed")
    monkeypatch.chdir(tmp_path)
    for name, data in examples.files().items():
        (tmp_path / name).write_bytes(data)
    return load(
        elevation="depth.asc",
        depth=(10, 70),
        exclude="land.geojson",
        keepout="cable.geojson",
        buffer=200,
        desired=0.8,
        curve="range_test.csv",
        deployed="stations.csv",
        active_on="2024-06-01",
    )


def legend_labels(figure):
    """Return the legends' labels, after checking that none lies over a chart."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    for legend, axes in itertools.product(legends, figure.axes):
        box = legend.get_window_extent(canvas.get_renderer())
        assert not (axes.has_data() and axes.axison and box.overlaps(axes.get_window_extent()))
        assert figure.bbox.contains(*box.min) & figure.bbox.contains(*box.max)
    return {text.get_text() for legend in legends for text in legend.get_texts()}


def test_every_layer_has_a_legend_entry_that_covers_no_data(sound):
    result = plan(sound.problem, 8, deployed=sound.deployed.positions)
    for figure in plot_map(sound, result), plot_plan(sound, result):
        expected = {"new sensor", "existing sensor", "land", "kept out", "no coverage wanted"}
        assert expected <= legend_labels(figure)
    sizing = size(sound.problem, 0.5, method="sample")
    assert {"land", "level not met"} <= legend_labels(sizing_figure(sound, sizing, 0.5))


def test_the_map_names_its_stations_and_is_true_to_scale_and_place(sound):
    from gis import transformed

    figure = plot_map(sound, plan(sound.problem, 12))
    axes = figure.axes[0]
    assert {"N01", "N12", "Seal Rock"} <= {text.get_text() for text in axes.texts}
    boxes = [text.get_window_extent(FigureCanvasAgg(figure).get_renderer()) for text in axes.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    for x, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
        lon = transformed((x, axes.get_ylim()[0]), sound.crs)[0, 0]
        assert -float(label.get_text().removesuffix("°W")) == pytest.approx(lon, abs=1e-5)
    (scale,) = (each for each in figure.axes if "2 km" in [t.get_text() for t in each.texts])
    lengths = [
        np.ptp(each.transData.transform([(0, 0), (2000, 0)])[:, 0]) for each in (axes, scale)
    ]
    assert lengths[0] == pytest.approx(lengths[1])


def test_a_footprint_stops_at_a_wall(tmp_path):
    walls = np.zeros((30, 40), bool)
    walls[:, 20] = True
    np.save(tmp_path / "walls.npy", walls)
    np.save(tmp_path / "d.npy", np.where(np.arange(40) < 20, 0.8, np.nan) * np.ones((30, 1)))
    study = load(
        desired=tmp_path / "d.npy",
        obstacles=tmp_path / "walls.npy",
        sensor_range=25,
        detection=0.8,
        field_of_view=5,
    )
    figure = plot_plan(study, plan(study.problem, 1))
    assert {"footprint", "heading", "obstacle"} <= legend_labels(figure)
    (achieved,) = (axes for axes in figure.axes if axes.get_title() == "Achieved")
    outline = achieved.collections[-1].get_paths()[0].vertices
    assert 19.5 < outline[:, 0].max() <= 21
