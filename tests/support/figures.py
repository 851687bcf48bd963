"""Looking at Matplotlib figures."""

import itertools

from matplotlib.text import Text


def texts(figure):
    return [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]


def assert_fits(figure, name):
    """Nothing is cut off or too small to read, and no legend or panel covers another."""
    drawn = figure.get_tightbbox()
    assert drawn.x0 >= 0 <= drawn.y0, name
    assert drawn.x1 <= figure.get_figwidth() + 0.01, name
    assert min(text.get_fontsize() for text in texts(figure)) >= 6, name
    boxes = [part.get_tightbbox().padded(-1) for part in (*figure.legends, *figure.axes)]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2)), name
