"""How the commands print a conclusion and a folder."""

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasepath.analysis.wording import Conclusion

_WIDEST = 100


def in_words(found: "Conclusion") -> list[str]:
    width = min(shutil.get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    words = [found.headline, *found.findings, *(f"Warning: {text}" for text in found.warnings)]
    return [textwrap.fill(text, width, break_on_hyphens=False) for text in words]


def near(folder: Path) -> Path:
    """A folder's path from the working one, if it is inside that."""
    here = Path.cwd()
    return folder.relative_to(here) if here in folder.parents else folder
