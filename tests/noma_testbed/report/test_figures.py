"""Figures for a paper: their width, their labels and their fonts."""

import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image

from noma_testbed import InputError, figures, run_sweep
from noma_testbed.cli.report import command
from noma_testbed.report import fonts, write_report
from noma_testbed.report.labels import value_axis
from noma_testbed.report.look import Look
from tests.support import SHORT
from tests.support.figures import assert_fits, texts

TINY = SHORT | {"run.channel_slots": 300, "run.power_slots": 0}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_the_figures_of_a_run_fit_a_column_under_new_labels(folder):
    drawn = figures(folder, width="column", labels={"ap1": "Hall", "Slot": "t"})
    for name, figure in drawn.items():
        assert figure.get_figwidth() == 3.5
        assert_fits(figure, name)
    shown = {text.get_text() for figure in drawn.values() for text in texts(figure)}
    assert {"Hall", "ap2", "t"} <= shown
    assert not {"ap1", "Slot"} & shown


@pytest.mark.slow
def test_a_resumed_sweep_redraws_its_figures_as_they_were_asked_for(tmp_path):
    out = tmp_path / "out"
    options = {"policies": ["random"], "overrides": TINY, "out": out, "workers": 1}
    run_sweep(seeds=1, **options)
    assert not (out / "figures").exists()
    command(out, width="89mm", renamings=["random=by chance"])
    before = (out / "figures" / "share.pdf").read_bytes()

    run_sweep(seeds=2, **options)
    assert (out / "figures" / "share.pdf").read_bytes() != before
    with Image.open(out / "figures" / "share.png") as image:
        assert image.width / image.info["dpi"][0] == pytest.approx(89 / 25.4, abs=0.01)


@pytest.mark.parametrize(
    ("values", "scale"),
    [([3, 1, 2], "linear"), ([-3, 0, 60], "linear"), ([1, 1000], "log"), ([0, 8, 512], "symlog")],
)
def test_a_numeric_axis_has_a_tick_at_each_value(values, scale):
    axes = Figure((10, 3)).subplots()
    value_axis(axes, values)
    assert (axes.get_xscale(), list(axes.get_xticks())) == (scale, sorted(values))
    assert axes.get_xlim()[0] < min(values) < max(values) < axes.get_xlim()[1]


@pytest.mark.parametrize("width", [3.5, "3.5in", "88.9 mm", "8,89cm", "252.945pt", "Column"])
def test_a_width_has_many_spellings(width):
    assert Look.of(width, None).width_in == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"width": width}, "from 3 to 30 inches") for width in (89, "nan", "-4", "wide", True)),
        ({"labels": ["ap1"]}, "each name a text"),
        pytest.param({"labels": {"ap": "x"}}, "no figure shows 'ap'", marks=pytest.mark.slow),
    ],
)
def test_a_wrong_width_or_label_is_refused_before_anything_is_written(folder, options, cause):
    with pytest.raises(InputError, match=cause):
        write_report(folder, export=True, **options)
    assert not {"report.html", "figures"} & {path.name for path in folder.iterdir()}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")  # Matplotlib warns of each glyph that it lacks.
def test_chinese_labels_get_an_installed_font_or_a_warning(folder, tmp_path, monkeypatch, caplog):
    if not fonts.settings_for("图书馆")["font.family"][1:]:
        pytest.skip("no Chinese font is installed")
    figures(folder, labels={"ap1": "图书馆"})["allocation"].savefig(tmp_path / "map.pdf")
    assert not caplog.text

    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    fonts.settings_for("天线")
    assert "No installed font has 天线" in caplog.text
