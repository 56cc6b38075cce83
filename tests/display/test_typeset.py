import pytest

pytest.importorskip("freetype", reason="needs the window extra")

from rtbci.display.view.layout import picture
from rtbci.display.view.sequencer import View
from rtbci.display.window.typeset import find_fonts, typeset
from rtbci.errors import InputError
from rtbci.feedback.shapes import EXTENT, Label
from rtbci.scenes import Notice

SCALE = 1000
TEXTS = ["go", "Imagine closing your hand. " * 20, "x" * 300, "one\ntwo\n\nthree\nfour"]


def bottom_and_top(label):
    image = typeset(label, find_fonts(None), SCALE)
    assert image.getbbox(), "nothing was drawn"
    assert image.width <= 1.25 * SCALE
    half = image.height / SCALE / 2
    return label.centre[1] - half, label.centre[1] + half


@pytest.mark.parametrize("text", TEXTS, ids=len)
def test_a_cue_fits_between_the_feedback_and_the_edge(text):
    (cue,) = picture(View(text=text, text_alone=False))

    bottom, top = bottom_and_top(cue)

    assert EXTENT < bottom < top < 0.5


@pytest.mark.parametrize("text", TEXTS, ids=len)
def test_the_parts_of_a_notice_do_not_overlap(text):
    _, *labels = picture(View(notice=Notice(text, text * 3, text)))

    edges = [-0.5, *(edge for label in labels[::-1] for edge in bottom_and_top(label)), 0.5]

    assert edges == sorted(edges)


@pytest.mark.parametrize("letters", ["жя", "αω", "של", "عن", "←→"])
def test_other_scripts_are_not_drawn_as_identical_boxes(letters):
    first, second = (typeset(Label((0, 0), c), find_fonts(None), SCALE) for c in letters)

    assert first.tobytes() != second.tobytes()


def test_the_rigs_font_comes_first_and_must_exist():
    font = find_fonts(None)[-1]

    assert find_fonts(font)[0] == font
    with pytest.raises(InputError, match=r"display\.font, 'nothing\.ttf'"):
        find_fonts("nothing.ttf")
