"""Read geometry back from figures."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.axis import Axis
from matplotlib.text import Text


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def petals(ax):
    """The lengths of a rose's bars, on (sector, speed bin)."""
    return np.transpose([[bar.get_height() for bar in bars] for bars in ax.containers])


def legend_of(figure):
    (legend,) = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return legend


def legend_labels(figure):
    return [text.get_text() for text in legend_of(figure).get_texts()]


def texts(figure):
    """Every piece of lettering that is drawn."""
    figure.draw_without_rendering()
    hidden = set()
    for axis in figure.findobj(Axis):
        low, high = sorted(axis.get_view_interval())
        for tick in (*axis.majorTicks, *axis.minorTicks):
            used = tick.get_loc() in (*axis.get_majorticklocs(), *axis.get_minorticklocs())
            if not (axis.axes.axison and used and low <= tick.get_loc() <= high):
                hidden |= {tick.label1, tick.label2}
        for ticks, count in ((axis.majorTicks, axis.get_majorticklocs()), (axis.minorTicks, [])):
            hidden |= {tick.label1 for tick in ticks[len(count) :]}
        if not axis.get_visible():
            hidden |= set(axis.findobj(Text))
    found = dict.fromkeys(figure.findobj(Text))
    return [text for text in found if text.get_visible() and text.get_text() and text not in hidden]


def words(figure):
    return [text.get_text() for text in texts(figure)]


def assert_legible(figure):
    """No lettering is cut off or overprinted, and no legend covers any axes."""
    boxes = [(text.get_text(), text.get_window_extent().padded(-0.5)) for text in texts(figure)]
    for word, box in boxes:
        assert figure.bbox.contains(*box.p0), word
        assert figure.bbox.contains(*box.p1), word
    for (one, box), (other, other_box) in itertools.combinations(boxes, 2):
        assert not box.overlaps(other_box), (one, other)
    for legend in [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]:
        assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)
