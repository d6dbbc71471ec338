"""Keeping a study's folder true to its design, and losing nothing that was in it."""

from collections.abc import Iterator
from pathlib import Path

from phasepath.analysis.design import (
    FIGURES,
    REPORT,
    RUNS,
    STUDY,
    TABLES,
    StudyDesign,
    error_file,
    read_design,
)
from phasepath.analysis.wording import counted
from phasepath.errors import InputError
from phasepath.experiments.backup import REPLACED, back_up, has_replaced
from phasepath.files.disk import PARTIAL
from phasepath.files.folders import holds_results, remove, replaced
from phasepath.files.stored import MANIFEST

EARLIER = "earlier"
_MADE_FROM_RUNS = (*(f"{name}.csv" for name in TABLES), FIGURES, REPORT)
_MOST_CHANGES_NAMED = 4


def check_folder(folder: Path, name: str, *, force: bool) -> None:
    """Refuse a folder that holds anything but a study of this experiment."""
    if holds_results(folder, STUDY) and not force and (other := read_design(folder).name) != name:
        raise InputError(
            f"{folder} holds a study of {other}. Choose another --out, or pass --force."
        )


def finished(folder: Path) -> dict[str, Path]:
    """Every whole run by name. Earlier ones count, unless a forced study has yet to finish."""
    earlier = () if has_replaced(folder, STUDY) else folder.glob(f"{EARLIER}/*/{RUNS}/[!.]*")
    places = (*earlier, *folder.glob(f"{RUNS}/[!.]*"))
    return {place.name: place for place in places if (place / MANIFEST).is_file()}


def adopt(folder: Path, design: StudyDesign, *, force: bool) -> Iterator[str]:
    """Make the folder that of `design`, and say what that did to earlier results."""
    runs, wanted = folder / RUNS, design.run_names
    made = [folder / name for name in _MADE_FROM_RUNS]
    if force and (folder / STUDY).is_file():
        back_up(folder, REPLACED, STUDY, [runs, *made])
    kept = finished(folder)
    if stale := [p for name, p in kept.items() if p.parent == runs and name not in wanted]:
        reason = _reason(read_design(folder), design)
        backup = back_up(folder, EARLIER, STUDY, [*stale, *made])
        yield f"{reason}. {counted(len(stale), 'run')} and the earlier tables moved to {backup}."
    for path in made:
        remove(path)
    with replaced(folder / STUDY) as file:
        file.write_text(design.model_dump_json(indent=1) + "\n", encoding="utf-8")
    runs.mkdir(exist_ok=True)
    for leftover in (*runs.glob(f".*{PARTIAL}"), *runs.glob(error_file(runs / "*").name)):
        remove(leftover)
    reused = wanted & kept.keys()
    for name in wanted:
        if kept.get(name) != runs / name:
            remove(runs / name)  # One that has lost its manifest.
            if name in reused:
                kept[name].rename(runs / name)
    if reused:
        yield f"Resuming with {len(reused):,} of {counted(len(wanted), 'run')} done."


def record_failure(run_folder: Path, cause: str) -> None:
    error_file(run_folder).write_text(f"{cause}\n", encoding="utf-8", errors="replace")


def _reason(old: StudyDesign, new: StudyDesign) -> str:
    before = {(v.strategy, v.condition): v.inputs for v in old.variants}
    changed = {
        name
        for variant in new.variants
        if (inputs := before.get((variant.strategy, variant.condition)))
        for name, _ in inputs.items() ^ variant.inputs.items()
    }
    if not changed:
        return "The study no longer asks for some of its runs"
    names = sorted(changed)
    more = ", ..." if len(names) > _MOST_CHANGES_NAMED else ""
    return f"Changed since the last time: {', '.join(names[:_MOST_CHANGES_NAMED])}{more}"
