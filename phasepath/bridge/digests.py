"""A digest of settings and of classes given in Python that is the same in every process.

A pickle's bytes would not do: they hold file names, line numbers and random ids.
"""

import hashlib
import re
import sys
from collections.abc import Iterator, Mapping, Set
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from phasepath.files.hashes import file_hash

_BOOKKEEPING = frozenset({"__dict__", "__doc__", "__firstlineno__", "__weakref__", "_abc_impl"})


def is_users(module: str) -> bool:
    """Whether a module is neither Python's, nor ours, nor installed."""
    top = module.partition(".")[0]
    if top == "__main__":
        return True
    file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    is_built_in = module in sys.modules and not file.name
    if top == "phasepath" or top in sys.stdlib_module_names or is_built_in:
        return False
    if not {"site-packages", "dist-packages"}.isdisjoint(file.parts):
        return False
    # `pip install --target` puts a package into any folder, with a record beside it.
    entries = (path for path in (file, *file.parents) if path.name.partition(".")[0] == top)
    return not any(entry.name in _installed_in(entry.parent) for entry in entries)


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The names of the files and folders that pip has installed directly in a folder."""
    records = (path.read_text("utf-8", "replace") for path in folder.glob("*.dist-info/RECORD"))
    lines = (line for record in records for line in record.splitlines())
    return frozenset(re.split("[/,]", line, maxsplit=1)[0] for line in lines)


class Digest:
    """Computes hashes of values and of users' code that are the same in every process."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        """The user's modules that the values depend on."""
        self._open: list[int] = []

    def of(self, value: object) -> str:
        if value is None or isinstance(value, bool | int | float | str):
            return repr(value)
        if isinstance(value, bytes):
            return hashlib.sha256(value).hexdigest()
        if id(value) in self._open:
            return f"enclosing {self._open[::-1].index(id(value))}"
        self._open.append(id(value))
        try:
            parts = [self.of(part) for part in self._parts(value)]
        finally:
            self._open.pop()
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _parts(self, value: Any) -> Iterator[object]:
        match value:
            case Path():
                yield file_hash(value) if value.is_file() else str(value)
            case Mapping():
                yield from value.items()
            case Set():
                yield from sorted(map(self.of, value))
            case list() | tuple():
                yield from value
            case ModuleType():
                self.modules.add(value.__name__)
                yield value.__name__
            case type() | FunctionType():
                yield value.__name__
                if is_users(value.__module__ or "__main__"):
                    self.modules.add(value.__module__ or "__main__")
                    yield from _of_class(value) if isinstance(value, type) else _of_function(value)
            case CodeType():
                yield from (value.co_code, value.co_consts, value.co_names)
            case staticmethod() | classmethod():
                yield value.__func__
            case property():
                yield from (value.fget, value.fset)
            case cached_property():
                yield value.func
            case partial():
                yield from (value.func, value.args, value.keywords)
            case _ if hasattr(value, "__wrapped__"):
                yield value.__wrapped__
            case _:
                yield from _state(value)


def _of_class(plugin: type) -> Iterator[object]:
    yield plugin.__bases__
    for name, value in sorted(vars(plugin).items()):
        if name == "__annotations__":
            yield list(value)
        elif name not in _BOOKKEEPING and (not name.startswith("__") or callable(value)):
            yield name, value


def _of_function(function: FunctionType) -> Iterator[object]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    yield [cell.cell_contents for cell in function.__closure__ or ()]
    names = sorted(set(_names(function.__code__)) & function.__globals__.keys())
    yield {name: function.__globals__[name] for name in names if not name.startswith("__")}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _state(value: object) -> Iterator[object]:
    """What pickle would keep of any other object, such as an array of weights."""
    yield type(value)
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return
    for part in [reduced] if isinstance(reduced, str) else reduced[1:]:
        yield list(part) if isinstance(part, Iterator) else part
