"""Running netconvert so that the same input gives the same bytes."""

import re
from collections.abc import Sequence
from pathlib import Path

from phasepath.files.disk import check_whole
from phasepath.installation import run_program


def netconvert(options: Sequence[str], net: Path, *, about: str) -> None:
    """Write `net`. Name files in `options` relative to its folder: a comma splits a path."""
    arguments = [*options, "--xml-validation", "never", "--output-file", net.name]
    run_program("netconvert", arguments, cwd=net.parent, about=about)
    check_whole(net, "net")
    # The opening comment holds the time of day.
    net.write_bytes(re.sub(rb"<!--.*?-->\s*", b"", net.read_bytes(), count=1, flags=re.DOTALL))
