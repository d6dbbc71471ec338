"""Keeping what plugins print, in the run's `plugin_output.txt`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import IO, Any, cast

FILE = "plugin_output.txt"
_LAST_LINES = 20
_LAST_BYTES = 4000


class _Copying:
    """A text stream that also appends what it is given to a file, once there is anything."""

    def __init__(self, stream: IO[str], path: Path) -> None:
        self._stream = stream
        self.path: Path | None = path

    def write(self, text: str) -> int:
        if self.path and text:
            with self.path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(text)
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def kept_prints(folder: Path) -> Iterator[None]:
    """Copy standard output and standard error into a folder. They are still shown."""
    out, error = _Copying(sys.stdout, folder / FILE), _Copying(sys.stderr, folder / FILE)
    try:
        with redirect_stdout(cast(IO[str], out)), redirect_stderr(cast(IO[str], error)):
            yield
    finally:
        out.path = error.path = None  # A plugin's logger may keep the stream.


def with_last_prints(cause: str, folder: Path) -> str:
    """The cause of a run's failure, and the last lines that its plugins printed."""
    if not (path := folder / FILE).is_file():
        return cause
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _LAST_BYTES, 0))
        lines = file.read().decode("utf-8", "replace").splitlines()[-_LAST_LINES:]
    return "\n".join([cause, "The run's last prints:", *lines])
