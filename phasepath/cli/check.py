"""`phasepath check`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from phasepath.cli import options
from phasepath.errors import InputError


def check(
    target: Annotated[
        str | None,
        typer.Argument(metavar="[TARGET]", help="An experiment, or a plugin as file.py:Class."),
    ] = None,
    controller: options.Controller = None,
    routing: options.Routing = None,
    settings: options.Settings = None,
) -> None:
    """Check an experiment, a plugin against its contract, or else the installation."""
    from phasepath.configs.loader import parse_settings
    from phasepath.experiments.checks import check_controller, check_experiment, check_router
    from phasepath.installation import sumo_version

    overrides = parse_settings(settings or ())
    plugins = {"controller": controller, "routing": routing}
    if target and _names_plugin(target):
        plugins[_section_of(target)], target = target, None
    if target:
        found = check_experiment(target, controller=controller, routing=routing, settings=overrides)
        _say(f"{target} loads and starts.", found)
    elif not any(plugins.values()):
        check_experiment(settings=overrides)
        print(f"phasepath works, with SUMO {sumo_version()}.")
    else:
        for section, checker in (("controller", check_controller), ("routing", check_router)):
            if name := plugins[section]:
                _say(f"{name} passes. It", checker(name, **_parameters(overrides, section)))


def _names_plugin(target: str) -> bool:
    from phasepath.bridge.plugins.contracts import Controller, Router
    from phasepath.bridge.plugins.registry import named

    if target.endswith(".py") or target in named(Controller) or target in named(Router):
        return True
    return ":" in target and target.rpartition(":")[2].isidentifier() and not Path(target).exists()


def _section_of(name: str) -> str:
    from phasepath.bridge.plugins.contracts import Router
    from phasepath.bridge.plugins.registry import load_class

    try:
        load_class(Router, name)
    except InputError as error:
        return "routing" if "does not define" in str(error) else "controller"
    return "routing"


def _parameters(overrides: dict[str, Any], section: str) -> dict[str, Any]:
    prefix = f"{section}."
    return {key.removeprefix(prefix): v for key, v in overrides.items() if key.startswith(prefix)}


def _say(title: str, lines: Iterable[str]) -> None:
    print("\n  ".join([title, *lines]))
