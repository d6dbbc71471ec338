"""`manifest.json`: what was run, on which inputs, and how it ended."""

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pydantic_core import to_jsonable_python

from phasepath.bridge.plugins.parameters import Plugin
from phasepath.bridge.setup import Setup
from phasepath.files.hashes import file_hash
from phasepath.files.stored import MANIFEST
from phasepath.files.versions import RUN_FORMAT
from phasepath.installation import sumo_version
from phasepath.version import __version__


@dataclass(frozen=True)
class RunOutcome:
    """What the manifest says of how a run went."""

    gridlocked: bool
    ended_s: float
    horizon_s: float
    warnings: Sequence[str]
    sumo_s: float
    total_s: float
    heap_remedy: str


def write_manifest(folder: Path, setup: Setup, outcome: RunOutcome) -> None:
    experiment = setup.experiment
    config = experiment.model_dump(by_alias=True)
    config["routing"] |= setup.router.values
    config["controller"] |= setup.controller.values
    manifest = {
        "format_version": RUN_FORMAT.version,
        "status": "gridlocked" if outcome.gridlocked else "finished",
        "name": experiment.origin.name,
        "target": str(experiment.origin.file.absolute()) if experiment.origin.file else None,
        "controller": experiment.controller.label,
        "routing": experiment.routing.label,
        "share": experiment.routing.share if setup.router.plugin.guides else 0.0,
        "seed": setup.scenario.seed,
        "begin_s": setup.scenario.begin_s,
        "ended_s": outcome.ended_s,
        "horizon_s": outcome.horizon_s,
        "warnings": outcome.warnings,
        "sumo_s": round(outcome.sumo_s, 3),
        "total_s": round(outcome.total_s, 3),
        "heap_remedy": outcome.heap_remedy,
        "versions": {
            "phasepath": __version__,
            "sumo": sumo_version(),
            "python": platform.python_version(),
        },
        "inputs": {str(path): file_hash(path) for path in setup.input_files},
        "config": to_jsonable_python(config, fallback=_describe),
    }
    write_json(folder / MANIFEST, manifest)


def write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _describe(value: object) -> object:
    if isinstance(value, Plugin):
        return value.as_config()
    if isinstance(value, type):
        return f"{value.__module__}:{value.__qualname__}"
    return repr(value)[:200]
