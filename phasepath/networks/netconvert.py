"""Running netconvert so that the same input gives the same bytes."""

import re
from collections.abc import Sequence
from pathlib import Path

from phasepath.files.disk import check_whole
from phasepath.installation import run_program


def netconvert(options: Sequence[str], net: Path, *, about: str) -> None:
    """Run netconvert to write `net`.

    Files in `options` must be named relative to the folder of `net`, because netconvert splits a
    path at any comma.
    """
    arguments = [*options, "--xml-validation", "never", "--output-file", net.name]
    run_program("netconvert", arguments, cwd=net.parent, about=about)
    check_whole(net, "net")
    # The opening comment holds the time of day.
    net.write_bytes(re.sub(rb"<!--.*?-->\s*", b"", net.read_bytes(), count=1, flags=re.DOTALL))
