"""Where a cluster's worker keeps the files of a sender, who may be on another operating system."""

import ntpath
import os
import posixpath
import re
from collections.abc import Iterable
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath


def pure(path: PurePath) -> PurePath:
    """A path without `..`, in a class that every operating system can unpickle."""
    if isinstance(path, PureWindowsPath):
        return PureWindowsPath(ntpath.normpath(path))
    return PurePosixPath(posixpath.normpath(path))


def place_of(path: PurePath) -> PurePosixPath:
    """An absolute path as a relative one. A drive or a network share becomes its first folder."""
    drive = re.sub(r"[^\w.-]+", "_", path.drive).strip("_").upper()
    return PurePosixPath(drive, *pure(path).parts[1:])


def link_to(path: PurePath, folder: PurePath) -> str:
    """How a file's copy is reached from a folder's, also if they were on two drives."""
    return posixpath.relpath(f"/{place_of(path)}", f"/{place_of(folder)}")


class SentPaths:
    """Translates between the sender's paths and those of the copies under `root`."""

    def __init__(
        self, root: Path, files: Iterable[PurePath], working_folder: PurePath, home: PurePath
    ) -> None:
        """`home` is the folder of the sender's experiment."""
        self._root, self._folders = root / "files", (home, working_folder)
        # Windows finds a file in any letter case, but its copy has only one.
        self._files = {file: file for file in files}

    def local(self, path: PurePath) -> Path:
        return self._root / place_of(self._files.get(path, path))

    def copy_of(self, text: str) -> Path | None:
        """The copy of the file that the sender calls `text`, unless that name holds here too."""
        named = type(self._folders[0])(text)
        if named.anchor or (isinstance(named, PureWindowsPath) and named.name):
            for folder in self._folders:
                if (file := pure(folder / named)) in self._files:
                    is_same = not named.anchor and self.local(folder) / text == self.local(file)
                    return None if is_same else self.local(file)
        return None

    def original_path(self, text: str) -> str:
        """Like `original`, for text that may be one path, whose `..` can lead to another drive."""
        return self.original(os.path.normpath(text) if text.startswith(str(self._root)) else text)

    def original(self, text: str) -> str:
        """Text with the sender's paths in place of those of the copies."""
        if str(self._root) in text:
            known = {p for path in (*self._files, *self._folders) for p in (path, *path.parents)}
            for path in sorted(known, key=lambda path: -len(str(self.local(path)))):
                local = re.escape(str(self.local(path)))
                if path == path.parent:  # Such as `/` or `C:\`, which end in their separator.
                    local += r"[/\\]?"
                text = re.sub(local, str(path).replace("\\", r"\\"), text)
        return text
