"""The files that phasepath wrote in a folder. No other file is ever deleted or overwritten.

Each folder of results has a hidden list of them, with their hashes. A file is listed before it
appears, so the list holds whenever a command is killed.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from phasepath.errors import InputError
from phasepath.files.disk import PARTIAL
from phasepath.files.folders import (
    is_plain_file,
    keep_aside,
    move_all,
    remove_empty,
    replaced,
)
from phasepath.files.hashes import file_hash
from phasepath.files.kinds import FolderKind
from phasepath.files.unlisted import Verdict, recognised

FILE_LIST = ".phasepath-files"
_HEADING = "# The SHA-256 and the path of each file that phasepath wrote in this folder.\n"
# In place of a hash: a file that grows, and one from before the list that may be the user's.
_GROWING, _UNSURE = "*", "?"
_UNKNOWN_HASH = "0" * 64  # Of a file that was edited before it was listed.
_LINE = re.compile(r"([0-9a-f]{64}|[*?])  (.+)")

Hashes = dict[str, set[str]]
"""For each path within a folder, the hashes of the contents that we gave it."""


@dataclass(frozen=True)
class OwnFiles:
    """Writes, moves and deletes our files in one folder. A name is a path within it, with `/`."""

    folder: Path
    kind: FolderKind

    def is_of_its_kind(self) -> bool:
        """Whether phasepath wrote, or was about to write, the folder's marker."""
        return self.kind.marker in self._read()

    def names(self) -> list[str]:
        """Our files that are there, whether or not they have been edited since."""
        hashes = self._read()
        return [name for name in self._present(hashes) if hashes[name] != {_UNSURE}]

    def in_the_way(self, names: Iterable[str]) -> dict[str, Path]:
        """For each name that cannot be written, what the user has there."""
        hashes, found = self._read(), {}
        for name in names:
            *parents, _ = (self.folder / part for part in PurePosixPath(name).parents)
            for parent in parents:
                if os.path.lexists(parent) and not parent.is_dir():
                    found[name] = parent
            path = self.folder / name
            if os.path.lexists(path) and not (name in hashes and is_plain_file(path)):
                found[name] = path
        return found

    def check_way(self, names: Iterable[str]) -> None:
        """Refuse to go on if writing these files would replace anything of the user's."""
        if paths := list(self.in_the_way(names).values()):
            raise not_ours(paths[0])

    def check_folders(self, names: Iterable[str]) -> None:
        """Refuse to go on if the user has a file where we need a folder."""
        for path in (self.folder / name for name in names):
            if os.path.lexists(path) and not path.is_dir():
                raise not_ours(path)

    def check_inputs(self, inputs: Iterable[Path]) -> None:
        """Refuse to replace our files if the command reads one of them."""
        ours = {(self.folder / name).resolve() for name in self.names()}
        if found := [path for path in inputs if path.resolve() in ours]:
            raise InputError(
                f"{found[0]} is an input, but it is among the results that would be replaced. "
                "Copy it to another folder, or choose another --out."
            )

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield a file that takes the place of ours of this name once it is whole."""
        self.check_way([name])
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with replaced(path) as aside:
            yield aside
            self.check_way([name])
            self._add({name: {file_hash(aside)}})
            if path.exists() and not self._is_unchanged(name, self._read()):
                keep_aside(path)

    def add_growing(self, name: str) -> None:
        """List a file that is about to be written bit by bit, and so has no lasting hash."""
        self.check_way([name])
        self._add({name: {_GROWING}})

    def remove(self, names: Collection[str] | None = None) -> None:
        """Delete our files, or those of them that are named. An edited one gets another name."""
        hashes = self._read()
        chosen = [name for name in self.names() if names is None or name in names]
        for name in sorted(chosen, key=lambda name: name != self.kind.marker):
            if self._is_unchanged(name, hashes):
                (self.folder / name).unlink()
            else:
                keep_aside(self.folder / name)
        self._tidy(hashes, chosen)

    def move(self, target: Path, names: Collection[str] | None = None) -> None:
        """Move our files, or those that are named, to another folder. The user's stay here."""
        hashes, there, marker = self._read(), OwnFiles(target, self.kind), self.kind.marker
        chosen = [name for name in self.names() if names is None or name in names]
        if not chosen:
            return
        there.check_way(chosen)
        for name in chosen:
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            if (target / name).exists():
                keep_aside(target / name)
        there._add({name: hashes[name] for name in chosen})
        moves = [(self.folder / name, target / name) for name in chosen if name != marker]
        if marker in chosen:  # It is the first to leave and the last to come, as in `replace_by`.
            hidden = target / f".{marker}{PARTIAL}"
            moves = [(self.folder / marker, hidden), *moves, (hidden, target / marker)]
        move_all(moves)
        self._tidy(hashes, chosen)

    def replace_by(self, scratch: Path) -> None:
        """Put the files of `scratch` in place of all of ours. If that fails, nothing changes."""
        new = {name: {file_hash(scratch / name)} for name in _files_in(scratch)}
        self.check_way(new)
        self._add(new)
        hashes, marker, gone = self._read(), self.kind.marker, scratch / PARTIAL
        old = [n for n in self._present(hashes) if hashes[n] != {_UNSURE}]
        edited = [name for name in old if not self._is_unchanged(name, hashes)]
        gone.mkdir()
        for name in new:
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name in edited:
            keep_aside(self.folder / name)
        # The marker is the first to leave and the last to come, so no mixture passes for results.
        leaving = sorted(set(old) - set(edited), key=lambda name: name != marker)
        coming = sorted(new, key=lambda name: name == marker)
        move_all(
            [
                *((self.folder / name, gone / str(n)) for n, name in enumerate(leaving)),
                *((scratch / name, self.folder / name) for name in coming),
            ]
        )
        self._tidy(hashes | new, old)

    def list_all(self) -> None:
        """List every file of a folder that we have just filled."""
        self._write({name: {file_hash(self.folder / name)} for name in _files_in(self.folder)})

    def _present(self, hashes: Hashes) -> list[str]:
        return [name for name in hashes if is_plain_file(self.folder / name)]

    def _is_unchanged(self, name: str, hashes: Hashes) -> bool:
        return _GROWING in hashes[name] or file_hash(self.folder / name) in hashes[name]

    def _read(self) -> Hashes:
        if not is_plain_file(self.folder / FILE_LIST):
            marks = {Verdict.EDITED: _UNKNOWN_HASH, Verdict.UNSURE: _UNSURE}
            return {
                name: {marks.get(verdict) or file_hash(self.folder / name)}
                for name, verdict in recognised(self.folder, self.kind)
            }
        hashes: Hashes = {}
        text = (self.folder / FILE_LIST).read_text("utf-8", "surrogateescape")
        for line in filter(None, map(_LINE.fullmatch, text.split("\n"))):
            name = Path(line[2])
            if not name.anchor and ".." not in name.parts:
                hashes.setdefault(line[2], set()).add(line[1])
        return hashes

    def _add(self, hashes: Hashes) -> None:
        """Several threads may add at once, so the list is only appended to."""
        if not is_plain_file(self.folder / FILE_LIST):
            self._write(self._read())
        with (self.folder / FILE_LIST).open("ab") as file:
            file.write(b"\n" + _lines(hashes))  # A kill may have cut the last line short.

    def _write(self, hashes: Hashes) -> None:
        with replaced(self.folder / FILE_LIST) as file:
            file.write_bytes(_HEADING.encode() + _lines(hashes))

    def _tidy(self, hashes: Hashes, gone: Collection[str]) -> None:
        """Drop from the list what has gone, and delete the folders that this has emptied."""
        if not gone:
            return
        if left := {name: hashes[name] for name in self._present(hashes)}:
            self._write(left)
        else:
            (self.folder / FILE_LIST).unlink(missing_ok=True)
        parents = {parent for name in gone for parent in PurePosixPath(name).parents[:-1]}
        for parent in sorted(parents, reverse=True):
            remove_empty(self.folder / parent)


def not_ours(path: Path) -> InputError:
    return InputError(
        f"{path} is in the way of the results. phasepath did not write it, so it is not replaced. "
        "Rename it, or move it to another folder."
    )


def _files_in(folder: Path) -> list[str]:
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != FILE_LIST)
    return sorted(file.relative_to(folder).as_posix() for file in files)


def _lines(hashes: Mapping[str, Iterable[str]]) -> bytes:
    lines = (f"{digest}  {name}\n" for name in hashes for digest in sorted(hashes[name]))
    return "".join(lines).encode("utf-8", "surrogateescape")
