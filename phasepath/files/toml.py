"""TOML files, within stated limits, checked against a schema."""

import re
import tomllib
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from phasepath.errors import InputError, unknown
from phasepath.files.text import missing_file, read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 32

Model = TypeVar("Model", bound=BaseModel)


class Table(BaseModel):
    """A table of a TOML file: frozen, with no room for a misspelt key."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


def find_file(path: Path, folder: Path) -> Path:
    """The absolute path of a file named in a file in `folder`, or else on the command line."""
    spellings = (path.expanduser(), Path(str(path).replace("\\", "/")))
    for candidate in (base / name for base in (folder, Path.cwd()) for name in spellings):
        if candidate.is_file():
            return candidate.absolute()
    raise ValueError(missing_file(folder / path))


def context_folder(info: ValidationInfo) -> Path:
    """The folder of the file that is being validated."""
    return Path((info.context or {}).get("folder", "."))


InputFile = Annotated[Path, AfterValidator(lambda p, info: find_file(p, context_folder(info)))]
"""A file that must exist, named relative to the TOML file."""


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path, max_bytes=MAX_BYTES)
    too_deep = InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels.")
    # tomllib's time and memory grow with the square of a dotted key's length.
    if re.search(rf"^[ \t\[]*(?:[\w\"' -]++\.){{{2 * MAX_DEPTH}}}", text, flags=re.MULTILINE):
        raise too_deep
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path}: {error}.{_syntax_hint(text, str(error))}") from None
    level: list[Any] = [data]
    for _ in range(MAX_DEPTH + 1):
        level = [child for value in level for child in _children(value)]
    if level:
        raise too_deep
    return data


def _children(value: object) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    hints = {
        r"[“”‘’]": "Use straight quotes.",
        r"=\s*-?\d+,\d+\s*(#|$)": "Write a decimal point, not a comma.",
        r"\".*\\": "Write a path with / or in 'single quotes'.",
        r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
        r"=\s*[A-Za-z]": "Put text in quotes.",
    }
    hint = next((f" {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")
    return f" The line reads: {line[:80]}.{hint}" if line else ""


def validate(
    schema: type[Model], data: Mapping[str, Any], *, folder: Path, where: Callable[[str], str]
) -> Model:
    """Check data against a schema. `where` turns a dotted key into the start of a message."""
    try:
        return schema.model_validate(data, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key explains the missing one that comes with it.
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        key, table = _locate(schema, data, first)
        raise InputError(f"{where(key)}: {_cause(first, table)}") from None


def load(schema: type[Model], path: Path) -> Model:
    """Read a TOML file and check it against a schema."""
    return validate(
        schema,
        read_toml(path),
        folder=path.parent,
        where=lambda key: f"{path}: {key}" if key else str(path),
    )


def _locate(
    schema: type[BaseModel], data: Any, problem: ErrorDetails
) -> tuple[str, list[type[BaseModel]]]:
    """The dotted key of a problem, without pydantic's union labels, and the table it is in."""
    key, tables, inner = "", [schema], [schema]
    for part in problem["loc"]:
        if isinstance(part, int):
            if isinstance(data, list | tuple) and part < len(data):
                key, data = f"{key}[{part + 1}]", data[part]
        elif isinstance(data, Mapping) and part in data:
            key, data, tables = f"{key}.{part}", data[part], inner
            fields = [f for t in tables for n, f in t.model_fields.items() if part in (n, f.alias)]
            inner = [t for field in fields for t in _tables_in(field.annotation)] or inner
        elif problem["type"] == "missing" and part == problem["loc"][-1]:
            key = f"{key}.{part}"
    return key.lstrip("."), tables


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    is_class = isinstance(annotation, type) and not isinstance(annotation, types.GenericAlias)
    if is_class and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _tables_in(argument)


def _cause(problem: ErrorDetails, tables: list[type[BaseModel]]) -> str:
    value = problem["input"]
    match problem["type"]:
        case "extra_forbidden":
            keys = [f.alias or n for t in tables for n, f in t.model_fields.items()]
            return unknown("key", str(problem["loc"][-1]), keys)
        case "missing":
            return "this key is required."
        case "literal_error" if isinstance(value, str):
            return unknown("choice", value, re.findall(r"'([^']*)'", problem["ctx"]["expected"]))
        case "value_error":
            return str(problem["ctx"]["error"])
        case "model_type" | "dict_type":
            return f"should be a table, not {value!r:.60}."
        case "tuple_type" | "list_type":
            return f"should be a list in [brackets], not {value!r:.60}."
        case _:
            return f"{problem['msg'].removeprefix('Input ')}, not {value!r:.60}."
