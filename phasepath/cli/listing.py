"""`phasepath list`."""

import inspect
from collections.abc import Iterator

from phasepath.errors import InputError


def list_all() -> None:
    """List the controllers, routers, timing algorithms and bundled experiments."""
    from phasepath.bridge.plugins.algorithm import Algorithm
    from phasepath.bridge.plugins.contracts import Controller, Router
    from phasepath.configs.loader import bundled_experiments
    from phasepath.files.toml import read_toml

    experiments = bundled_experiments().items()
    sections = {
        "Controllers (--controller)": list(_plugins(Controller)),
        "Routers (--routing)": list(_plugins(Router)),
        "Timing algorithms (--algorithm)": list(_plugins(Algorithm)),
        "Experiments": [
            (name, read_toml(file).get("description", "")) for name, file in experiments
        ],
    }
    width = max(len(name) for rows in sections.values() for name, _ in rows) + 2
    texts = (
        "\n".join([title, *(f"  {name:<{width}}{text}" for name, text in rows)])
        for title, rows in sections.items()
    )
    print("\n\n".join(texts))


def _plugins(kind: type) -> Iterator[tuple[str, str]]:
    """A row for each plugin, and another for its parameters."""
    from phasepath.bridge.plugins.parameters import fields
    from phasepath.bridge.plugins.registry import load_class, named

    for name in named(kind):
        try:
            plugin: type = load_class(kind, name)
        except InputError as error:
            yield name, f"Broken: {str(error).splitlines()[-1]}"
            continue
        yield name, inspect.cleandoc(plugin.__doc__ or "").partition("\n")[0]
        defaults = {key: default for key, (_, default) in fields(plugin).items()}
        if defaults:
            yield (
                "",
                "  "
                + ", ".join(k if v in (..., None) else f"{k}={v}" for k, v in defaults.items()),
            )
