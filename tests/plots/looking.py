"""What a reader sees of a figure."""

import itertools
from unittest import mock

import matplotlib as mpl
from matplotlib.text import Text

from eigenstep.plots.frame import fix_layout
from eigenstep.plots.style import SETTINGS


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def assert_texts_fit(figure):
    fix_layout(figure, 100)
    with mpl.rc_context(SETTINGS), mock.patch.object(Text, "draw", autospec=True) as draw:
        figure.draw_without_rendering()
        texts = {call.args[0] for call in draw.call_args_list}
        boxes = [
            (t.get_text(), t.get_window_extent()) for t in texts if t.get_visible() and t.get_text()
        ]
    assert boxes
    for text, box in boxes:
        assert all(figure.bbox.padded(0.5).contains(*corner) for corner in box.corners()), text
    for (text, box), (other, beside) in itertools.combinations(boxes, 2):
        assert not box.padded(-0.5).overlaps(beside), (text, other)
