"""Finding the line of code at which a worker hangs."""

import faulthandler
import os
import re
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path

_STACKS = "stacks.log"
_ANSWER_S = 0.3
_LIBRARIES = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]) + os.sep, "<")


def answer_from(folder: Path) -> None:
    """Make this worker write its stack into `folder` on request, even from compiled code."""
    if sys.platform != "win32":
        faulthandler.register(signal.SIGUSR1, os.open(folder / _STACKS, os.O_WRONLY | os.O_CREAT))


def hang_location(pid: int, folder: Path) -> str | None:
    """The innermost line of user code that a worker is in, or else the innermost line of all."""
    frames = []
    if sys.platform != "win32":
        with suppress(OSError):
            os.kill(pid, signal.SIGUSR1)
            time.sleep(_ANSWER_S)
            main_thread = (folder / _STACKS).read_text("ascii").rpartition("(most recent")[2]
            frames = re.findall(r'File "(.*)", line (\d+) in (.*)', main_thread)
    own = [frame for frame in frames if not frame[0].startswith(_LIBRARIES)]
    return next((f"{name} ({file}, line {line})" for file, line, name in own or frames), None)
