"""A street plan's tables as TOML that is short enough to read and edit."""

import json
from collections.abc import Iterator, Mapping
from typing import Any


def plan_text(plan: Mapping[str, Any]) -> str:
    """Each list and innermost table stands on one line. Keys must need no quotes."""
    return "\n".join(_lines(plan, "")) + "\n"


def _lines(table: Mapping[str, Any], path: str) -> Iterator[str]:
    def is_section(value: object) -> bool:
        if isinstance(value, dict):
            return not path or any(isinstance(inner, dict) for inner in value.values())
        return not path and isinstance(value, list)

    for key, value in table.items():
        if not is_section(value):
            yield f"{key} = {_inline(value)}"
    for key, value in table.items():
        if is_section(value):
            title = f"[[{key}]]" if isinstance(value, list) else f"[{path}{key}]"
            for entry in value if isinstance(value, list) else [value]:
                yield title if path else f"\n{title}"
                yield from _lines(entry, f"{path}{key}.")


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, str):
        return json.dumps("".join(filter(str.isprintable, value)), ensure_ascii=False)
    return json.dumps(value).removesuffix(".0")
