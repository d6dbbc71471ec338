"""A small copy of Matplotlib's default font, which makes PDF files quick to write.

For each PDF, Matplotlib reads the whole font to cut out the letters that it embeds. With the 6,000
letters of DejaVu Sans, that takes longer than drawing the figure. Letters that the copy lacks come
from the whole font, so figures look the same.
"""

from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

from phasepath.errors import RunError
from phasepath.files.cache import cached

_FAMILY = "DejaVu Sans Latin"
_FILES = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf")
_LETTERS = "".join(map(chr, range(0x20, 0x100))) + "−–…"
_FAMILY_NAME_IDS = (1, 16)  # In a font's table of names.


def font_families() -> list[str]:
    """The value for `font.family`. A user's own choice of font is kept."""
    families = list(matplotlib.rcParams["font.family"])
    is_default = Path(font_manager.findfont(font_manager.FontProperties())).name == _FILES[0]
    return [_FAMILY, *families] if is_default and _is_installed() else families


@cache
def _is_installed() -> bool:
    """Make the copy known to Matplotlib, unless the cache cannot be written."""
    try:
        folder = cached("fonts", matplotlib.__version__ + _LETTERS, _write_copies)
        for name in _FILES:
            font_manager.fontManager.addfont(folder / name)
    except (RunError, OSError):
        return False
    return True


def _write_copies(folder: Path) -> None:
    from fontTools import subset

    options = subset.Options(
        glyph_names=True, legacy_kern=True, notdef_outline=True, name_IDs=["*"]
    )
    options.drop_tables += ["FFTM", "MATH"]
    for name in _FILES:
        with subset.load_font(Path(matplotlib.get_data_path(), "fonts/ttf", name), options) as font:
            subsetter = subset.Subsetter(options)
            subsetter.populate(text=_LETTERS)
            subsetter.subset(font)
            for record in font["name"].names:
                if record.nameID in _FAMILY_NAME_IDS:
                    record.string = _FAMILY
            font.save(folder / name)
