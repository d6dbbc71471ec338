"""Writing recorded runs out as one HTML file that needs no other."""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from phasepath.analysis.replay import events
from phasepath.analysis.replay.packing import ArrayPack, compressed
from phasepath.analysis.replay.page_data import page_data
from phasepath.analysis.replay.recording import RecordedRun
from phasepath.analysis.replay.report_links import ListedRun
from phasepath.analysis.replay.street_map import Box
from phasepath.version import __version__

_HERE = Path(__file__).parent
_SCRIPTS = (
    *("data", "view", "streets", "traffic", "chart", "panel", "signal_panel", "vehicle_panel"),
    *("gif", "animation", "links", "input", "main"),
)
"""The files in `script`. They share one scope, and `main` starts the page."""


def render(sides: Sequence[RecordedRun], condition: str, notes: Sequence[str]) -> bytes:
    """The page. Its last line is the hash of the others, so that `is_unedited` knows it again."""
    thinning = max(side.recording.thinning for side in sides)  # Or one side would look emptier.
    sides = [replace(side, recording=side.recording.thinned(thinning)) for side in sides]
    manifest, pack = sides[0].run.manifest, ArrayPack()
    data = json.dumps(page_data(sides, pack), separators=(",", ":"))
    script = "\n".join((_HERE / "script" / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    environment = Environment(
        loader=FileSystemLoader(_HERE),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        title=manifest["name"],
        subtitle=", ".join(filter(None, [condition, f"seed {manifest['seed']}"])),
        sides=sides,
        notes=notes,
        contents=[_listed(side)._asdict() for side in sides],
        data=compressed(data.encode()),
        arrays=pack.text(),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )
    return _signed(page.encode("utf-8", "replace") + b"\n")


def is_unedited(content: bytes) -> bool:
    """Whether a file is a page exactly as `render` made it."""
    return content == _signed(content[: content.rfind(b"<!--")])


def notes_on(sides: Sequence[RecordedRun], region: Box | None) -> list[str]:
    """What a viewer must know of how these runs are shown."""
    notes, thinning = [], max(side.recording.thinning for side in sides)
    if thinning.level:
        fewer = f", and one vehicle in {thinning.one_in} is shown" if thinning.one_in > 1 else ""
        notes.append(
            f"There is too much traffic for one page, so positions are {thinning.frame_step} s "
            f"apart{fewer}. Delay and queues count all vehicles. To see everything, choose a part "
            "with --begin, --end or --region."
        )
    if region:
        notes.append("The map is cut to a region. Delay and queues are the whole network's.")
    return notes + [note for side in sides for note in side.notes]


def _listed(side: RecordedRun) -> ListedRun:
    run, lock = side.run, events.lock(side)
    seed, delay_s = run.manifest["seed"], run.summary["mean_delay_s"]
    return ListedRun(side.label, seed, delay_s, side.source, lock.link if lock else None)


def _signed(content: bytes) -> bytes:
    return content + f"<!-- SHA-256 {hashlib.sha256(content).hexdigest()} -->\n".encode()
