"""TOML files, within stated limits, checked against a schema."""

import re
import tomllib
import types
import typing
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_core import ErrorDetails

from phasepath.errors import InputError, unknown
from phasepath.files.text import UNREADABLE, UNREADABLE_CAUSE, line_at, missing_file, read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 32

_ONE_NUMBER = "Write a number with a decimal point, and without a thousands separator."
_TEXT_OR_COMMENT = re.compile(
    r'"""(?s:\\.?|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|'
    r"'{3}(?s:.)*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#.*"
)
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:[\w\"' \t-]++\.){{{2 * MAX_DEPTH}}}", re.MULTILINE)
_NUMBERS = re.compile(r"\[([-+\d.,\s]++)\]")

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

    @field_validator("*", mode="wrap")
    @classmethod
    def _truth_is_no_number(cls, value: Any, check: Callable[[Any], Any]) -> Any:
        """Left to itself, pydantic would read `pocket_m = true` as 1."""
        checked = check(value)
        if isinstance(value, bool) and type(checked) in (int, float):
            raise ValueError(f"should be a number, not {str(value).lower()}.")
        return checked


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
"""The type of a plugin's parameter that names a file, which must exist.

A relative path is taken from the folder of the experiment's file.
"""


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file."""
    text = read_text(path, max_bytes=MAX_BYTES)
    if "\xa0" in (code := _code(text)):  # Text from a web page has no-break spaces.
        text, code = text.replace("\xa0", " "), code.replace("\xa0", " ")
    too_deep = InputError(f"{path}: nested deeper than the limit of {MAX_DEPTH} levels.")
    # tomllib's time and memory grow with the square of a dotted key's length.
    if _LONG_KEY.search(code):
        raise too_deep
    _check_code_page(text, path)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}.{_syntax_hint(text, str(error))}") from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits.") from None
    _check_commas(code, path)
    level: list[Any] = [data]
    for _ in range(MAX_DEPTH + 1):
        level = [child for value in level for child in _children(value)]
    if level:
        raise too_deep
    return data


def _code(text: str) -> str:
    """The text with its strings and comments emptied, and its lines where they were."""
    return _TEXT_OR_COMMENT.sub(lambda found: '""' + "\n" * found[0].count("\n"), text)


def _check_code_page(text: str, path: Path) -> None:
    for found in _TEXT_OR_COMMENT.finditer(text):
        if UNREADABLE in found[0] and not found[0].startswith("#"):
            raise InputError(f"{path}: line {line_at(text, found.start())}: {UNREADABLE_CAUSE}")


def _check_commas(code: str, path: Path) -> None:
    """TOML takes [0,8, 1,2] for four numbers, and [800, 1,600] for three."""
    for found in _NUMBERS.finditer(code):
        entries = re.split(r", +", found[1].strip())
        pairs = [entry for entry in entries if re.fullmatch(r"-?\d+,\d+", entry)]
        thousands = any(re.fullmatch(r"-?[1-9]\d?,\d{3}", pair) for pair in pairs)
        if len(pairs) > 1 or (thousands and len(entries) > 1):
            raise InputError(
                f'{path}: line {line_at(code, found.start())}: "{pairs[0]}" could be one number or '
                f"two. {_ONE_NUMBER} Put a space between two."
            )


def _children(value: object) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def _syntax_hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
    hints = {
        r"[“”‘’]": "Use straight quotes.",
        r"=\s*-?[\d.]+([, ]\d+)+(\.\d+)?\s*(#|$|[,}])|\d,0\d": _ONE_NUMBER,
        r"\".*\\": "Write a path with / or in 'single quotes'.",
        r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
        r"=\s*[A-Za-z]": "Put text in quotes.",
        r"=\s*-?\.\d": "Write a 0 before the point.",
        r"=\s*-?[\d.]+ ?(%|[A-Za-z/]+)\s*(#|$|[,}])": "Write the number without its unit.",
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
        first = min(error.errors(), key=_vagueness)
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


def _vagueness(problem: ErrorDetails) -> int:
    """A misspelt key explains the missing one, and a union's fitting member explains the rest."""
    if problem["loc"] == ("format_version",):
        return -1  # A later version explains even a key that this release does not know.
    if problem["type"] == "extra_forbidden":
        return 0
    return 2 if problem["type"].endswith(("_type", "_of")) else 1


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
