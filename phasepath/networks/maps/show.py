"""`phasepath network show`: from a target to a saved picture of its network."""

import os
from pathlib import Path
from typing import Any

from phasepath.configs.loader import Target, bundled_experiments, is_street_plan, load_experiment
from phasepath.errors import InputError, unknown
from phasepath.files.results import check_free_file, written_file
from phasepath.files.toml import read_toml
from phasepath.networks.maps.picture import network_figure
from phasepath.networks.roads import read_network
from phasepath.networks.scenario.prepare import network_file
from phasepath.networks.streets import build_streets, bundled_streets

_FORMATS = ("png", "svg", "pdf", "jpg")
_MAKER = "Drawn by phasepath"
"""Stands in the metadata of a picture, so that we know it again."""


def show_network(
    target: Target, out: str | os.PathLike[str] | None = None, *, force: bool = False
) -> Path:
    """Save a picture of a network, with its lanes, street names and junction controls.

    Args:
        target: An experiment as for `run`, or a street plan's file or bundled name.
        out: The file to write: a `.png`, `.svg`, `.pdf` or `.jpg`. By default, `NAME.png`.
        force: Whether to replace the file if it exists.

    Returns:
        The file.

    Raises:
        InputError: If the target is invalid, or the file cannot be written or may not be replaced.
    """
    name, net = _find(target)
    file = Path(out or f"{name}.png").expanduser()
    if (kind := file.suffix[1:].lower()) not in _FORMATS:
        raise InputError(f"{file}: {unknown('picture format', kind, _FORMATS)}")
    check_free_file(file, force=force)
    figure = network_figure(read_network(net), name)
    signed: dict[str, Any] = {"metadata": {"Software" if kind == "png" else "Creator": _MAKER}}
    if kind == "jpg":
        signed = {"pil_kwargs": {"comment": _MAKER}}
    with written_file(file, lambda content: _MAKER.encode() in content) as aside:
        figure.savefig(aside, format=kind, dpi=130, bbox_inches="tight", **signed)
    return file


def _find(target: Target) -> tuple[str, Path]:
    """The name and the net file of a street plan or of an experiment."""
    path = Path(target).expanduser()
    if path.suffix.lower() == ".toml" and path.is_file():
        if is_street_plan(read_toml(path)):
            return path.stem, build_streets(path)
    elif str(target) in bundled_streets().keys() - bundled_experiments().keys():
        return str(target), build_streets(str(target))
    experiment = load_experiment(target)
    origin = experiment.origin
    name = origin.folder.name if origin.name == "experiment" else origin.name
    return name, network_file(experiment)
