import csv
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QImage
from PySide6.QtTest import QTest

from app.views.plots.axis import Axis
from app.views.plots.colours import Colour, ramp
from app.views.plots.description import Curve, Plot, Ribbon, Stripe
from app.window.look.theme import DARK, LIGHT, apply_theme
from app.window.plots import export
from app.window.plots.view import PlotView
from tests.app.window.driving import LEFT, PATIENCE, click, drag, hover, type_in

RED, BLUE = Colour("#ff0000", "#ff0000"), Colour("#0000ff", "#00ff00")
DENSITY = Axis("Sid", "A²/Hz")
FREQUENCY = np.geomspace(1, 1e4, 5001)


def show(view, layers):
    view.show_plot(Plot("Spectra", Axis("Frequency", "Hz"), DENSITY, layers))


@pytest.fixture
def plot(qtbot):
    apply_theme("light")
    widget = PlotView(markable=True)
    qtbot.addWidget(widget)
    widget.resize(700, 450)
    widget.show()
    qtbot.waitExposed(widget)
    show(widget, [Curve(FREQUENCY, 1e-20 / FREQUENCY, BLUE, "=1 µA", legend="1 µA")])
    qtbot.wait(1)
    return widget


def save(qtbot, plot, path):
    plot.save(path)
    qtbot.waitUntil(lambda: not plot.saving.busy, timeout=PATIENCE)
    return path


@pytest.mark.parametrize(
    "layer",
    [
        Curve([100], [1e-23], RED, style="dots"),
        Curve([10, 1000], [1e-23, 1e-23], RED, style="bold"),
        Curve([100], [5e-23], RED, style="rings", errors=([3e-24], [1e-22])),
        Ribbon([10, 1000], [5e-24, 5e-24], [2e-23, 2e-23], RED),
        Stripe(80, 120, RED),
    ],
)
def test_every_kind_of_layer_lands_on_its_own_values(plot, layer):
    def is_red_near(x, y):
        image, middle = plot.view.grab().toImage(), plot.pixel_at(x, y).toPoint()
        pixels = (image.pixelColor(middle + QPoint(step, 0)) for step in (-1, 0, 1))
        return any(pixel.red() > pixel.green() + 30 for pixel in pixels)

    show(plot, [*plot.layers, layer])
    assert is_red_near(100, 1e-23)
    assert not is_red_near(3, 1e-23)


def test_the_cursor_reads_the_nearest_line_in_real_units(plot):
    show(plot, [Curve([1, 100, 1e4], [1e-12, 3.2e-21, 1e-28], RED, "Ib 1 µA", "dots")])
    hover(plot.view, plot.pixel_at(100, 3.2e-21).toPoint() + QPoint(4, 3))
    assert plot.readout.text() == "100 Hz   3.20e-21 A²/Hz   Ib 1 µA"


def test_dragging_an_edge_of_the_band_reports_hertz(plot):
    moves = []
    plot.band_moved.connect(lambda *move: moves.append(move))
    plot.show_band((10, 1000))
    drag(plot.view, plot.pixel_at(10), plot.pixel_at(50))
    assert moves[-1] == (pytest.approx(50, rel=0.04), pytest.approx(1000), True)
    assert [ended for *_, ended in moves].count(True) == 1


def test_a_zoom_outlives_new_data_until_a_double_click(plot):
    whole = plot.box.viewRange()
    drag(plot.view, plot.pixel_at(30), plot.pixel_at(300))
    show(plot, plot.layers)
    assert plot.box.viewRange()[0][0] == pytest.approx(whole[0][0] - 1, abs=0.03)
    QTest.mouseDClick(plot.view.viewport(), LEFT, pos=plot.pixel_at(30).toPoint())
    QTest.mouseRelease(plot.view.viewport(), LEFT, pos=plot.pixel_at(30).toPoint())
    assert plot.box.viewRange() == whole
    QTest.keyClick(plot.view, Qt.Key.Key_Plus)
    assert np.ptp(plot.box.viewRange()[0]) == pytest.approx(0.8 * np.ptp(whole[0]))


def test_csv_holds_every_line_although_fewer_are_drawn(qtbot, plot, tmp_path):
    with save(qtbot, plot, tmp_path / "plot.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[:3] == ["series", "Frequency (Hz)", "Sid (A²/Hz)"]
    assert {row[0] for row in rows} == {"'=1 µA"}
    assert [float(row[2]) for row in rows] == list(1e-20 / FREQUENCY)


def test_pictures_hold_the_curve_the_axes_and_the_legend(qtbot, plot, tmp_path):
    image = QImage(str(save(qtbot, plot, tmp_path / "plot.png")))
    assert image.width() == pytest.approx(2 * export.SIZE.width(), abs=4)
    column = [image.pixelColor(image.width() // 2, y) for y in range(image.height())]
    assert any(pixel.blue() > pixel.red() + 100 for pixel in column)
    drawing = ElementTree.parse(save(qtbot, plot, tmp_path / "plot.svg"))
    words = {node.text.strip() for node in drawing.iter() if node.tag.endswith("text")}
    assert not any(node.tag.endswith("image") for node in drawing.iter())
    assert {"Spectra", "1 µA", "1e-22", "1k", "Frequency (Hz)"} <= words


def test_zeros_and_empty_curves_leave_gaps_and_no_warning(plot):
    show(plot, [Curve([1, 2, 3], [0, -1, np.nan], RED), Curve([], [], RED, style="dots")])
    assert not plot.view.grab().isNull()
    assert np.isnan(DENSITY.to_view([0, -1, np.inf])).all()


def test_a_plot_follows_the_theme_without_being_given_its_data_again(plot):
    apply_theme("dark")
    try:
        image, middle = plot.view.grab().toImage(), plot.pixel_at(100, 1e-22).toPoint()
    finally:
        apply_theme("light")
    assert image.pixelColor(1, 1) == QColor(DARK.panel)
    pixels = [image.pixelColor(middle + QPoint(0, step)) for step in (-1, 0, 1)]
    assert any(pixel.green() > pixel.blue() + 60 for pixel in pixels)


@pytest.mark.parametrize(("count", "entries"), [(10, 10), (200, 1)])
def test_the_legend_accounts_for_every_curve(plot, count, entries):
    show(plot, [Curve([1, 2], [1, 2], c, legend=f"die {n}") for n, c in enumerate(ramp(count))])
    assert len(plot.legend.places) == entries
    assert sum(map(len, plot.legend.entries.values())) == count


@pytest.mark.parametrize("theme", [LIGHT, DARK])
def test_bias_colours_differ_in_lightness_and_stand_out_from_the_plot(theme):
    def luminance(colour):
        return np.dot((0.2126, 0.7152, 0.0722), np.array(QColor(colour).getRgbF()[:3]) ** 2.2)

    lightness = np.array([luminance(colour) for colour in theme.bias_colours(20)])
    assert np.all(np.diff(lightness) > 0)
    contrast = (lightness + 0.05) / (luminance(theme.panel) + 0.05)
    assert np.maximum(contrast, 1 / contrast).min() > 1.6


def test_typed_limits_and_title_outlive_new_data_and_reach_the_export(qtbot, plot, tmp_path):
    whole = plot.box.viewRange()
    click(plot, "Axes")
    ends = plot.axes.ends
    for field, text in (((0, "from"), "10"), ((0, "to"), "1k"), ((1, "to"), "1e-21")):
        type_in(ends[field], text)
    type_in(plot.axes.title, "Q1 <hot>")
    show(plot, plot.layers)
    np.testing.assert_allclose(plot.box.viewRange(), [[1, 3], [whole[1][0], -21]])
    assert "Q1 &lt;hot&gt;" in save(qtbot, plot, tmp_path / "a.svg").read_text(encoding="utf-8")
    type_in(ends[0, "to"], "5")
    assert "lower limit first" in ends[0, "to"].problem
    assert plot.box.viewRange()[0] == pytest.approx([1, 3])
    QTest.keyClick(plot.view, Qt.Key.Key_0)
    assert (plot.box.viewRange(), ends[0, "from"].text()) == (whole, "")


def test_an_export_is_the_same_whatever_the_handles_the_theme_and_the_size(qtbot, plot, tmp_path):
    bare = QImage(str(save(qtbot, plot, tmp_path / "bare.png")))
    plot.show_band((10, 1000))
    plot.resize(300, 250)
    apply_theme("dark")
    try:
        assert QImage(str(save(qtbot, plot, tmp_path / "band.png"))) == bare
    finally:
        apply_theme("light")
    assert plot.band.isVisible() and bare.pixelColor(4, 200) == QColor("white")
    QTest.keyClick(plot.view, Qt.Key.Key_Plus)
    assert QImage(str(save(qtbot, plot, tmp_path / "zoomed.png"))) != bare
