"""What the tests of the pictures share."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg


def assert_shows(ax, points, values):
    """The pixels at `points` have the colours that the colour bar gives to `values`."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    columns, rows = ax.transData.transform(points).astype(int).T
    pixels = np.asarray(canvas.buffer_rgba())[::-1][rows, columns] / 255
    assert pixels == pytest.approx(ax.collections[0].to_rgba(np.array(values)), abs=0.04)
