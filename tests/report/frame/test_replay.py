import io

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.patches import Polygon

from brmacro.report.figures.canvas import house_style, paint
from brmacro.report.figures.replay import replayed


def draw(figure):
    axes = figure.add_subplot(xlim=(0, 1), ylim=(0, 1), title="Câmbio, R$/US$", ylabel="σ (%)")
    axes.plot([0, 0.5, 2], [0.2, 0.9, -1], "o--", label="a line that leaves the panel")
    axes.add_artist(Polygon([(0, 0), (1, 0.3), (0.4, 2)], alpha=0.2))
    axes.vlines([0.2, 0.3], 0, 0.5)
    axes.legend()
    return figure


def pixels(figure):
    figure.savefig(file := io.BytesIO(), format="png", dpi=200)
    return imread(io.BytesIO(file.getvalue()))[..., :3]


def test_a_replayed_figure_looks_like_the_figure():
    with house_style():
        direct, again = pixels(draw(Figure())), pixels(replayed(draw(Figure())))
    # Letters may move by a pixel, so squares of 20 are compared.
    direct, again = (own.reshape(48, 20, 64, 20, 3).mean(axis=(1, 3)) for own in (direct, again))
    assert np.abs(direct - again).max() < 0.1
    assert np.abs(direct - again).mean() < 0.002


def test_texts_stay_texts_and_files_repeat():
    files = paint(lambda canvas: draw(canvas.figure))
    assert "Câmbio, R$/US$" in files["svg"].decode() and "σ (%)" in files["svg"].decode()
    assert b"/FontFile2" in files["pdf"] and b"/Type3" not in files["pdf"]
    assert paint(lambda canvas: draw(canvas.figure)) == files
