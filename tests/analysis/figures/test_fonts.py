import io

import matplotlib
from matplotlib.figure import Figure

from phasepath.analysis.figures.fonts import font_families


def drawn(families):
    with matplotlib.rc_context({"font.family": families}):
        figure = Figure((4, 1))
        figure.text(0, 0.2, "AVATAR Köln −3 Łódź Αθήνα")
        figure.text(0, 0.6, "To Yonge St… Київ", weight="bold")
        figure.savefig(pixels := io.BytesIO(), format="rgba")
    return pixels.getvalue()


def test_the_small_font_draws_any_text_as_the_whole_font_does():
    assert len(font_families()) == 2
    assert drawn(font_families()) == drawn(["DejaVu Sans"])


def test_a_users_own_font_is_kept():
    with matplotlib.rc_context({"font.family": "serif"}):
        assert font_families() == ["serif"]
