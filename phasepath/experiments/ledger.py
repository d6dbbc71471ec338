"""Keeping a study's folder true to its design, and losing nothing that was in it."""

import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path

from phasepath.analysis.design import (
    FIGURES,
    REPORT,
    RUNS,
    STUDY,
    TABLES,
    Design,
    error_file,
    read_design,
)
from phasepath.analysis.wording import counted
from phasepath.errors import InputError
from phasepath.files.locks import LOCK, replaced
from phasepath.files.runs import MANIFEST

EARLIER = "earlier"
_MADE_FROM_RUNS = (*(f"{name}.csv" for name in TABLES), FIGURES, REPORT)
_MOST_CHANGES_NAMED = 4


def check_folder(folder: Path, name: str, *, force: bool) -> None:
    """Refuse a folder that holds anything but a study of this experiment."""
    if (folder / STUDY).is_file():
        if not force and (other := read_design(folder).name) != name:
            raise InputError(
                f"{folder} holds a study of {other}. Choose another --out, or pass --force."
            )
    elif folder.is_file() or {p.name for p in folder.glob("*")} - {LOCK, f".{STUDY}.partial"}:
        raise InputError(
            f"{folder} exists and has no {STUDY}, so it is not replaced. Choose another --out."
        )


def finished(folder: Path) -> dict[str, Path]:
    """Every whole run by name, those set aside included."""
    places = (*folder.glob(f"{EARLIER}/*/{RUNS}/[!.]*"), *folder.glob(f"{RUNS}/[!.]*"))
    return {place.name: place for place in places if (place / MANIFEST).is_file()}


def adopt(folder: Path, design: Design, *, force: bool) -> Iterator[str]:
    """Make the folder that of `design`, and say what that did to earlier results."""
    runs, wanted = folder / RUNS, design.run_names
    if force:
        _remove(runs)
    kept = finished(folder)
    if stale := [p for name, p in kept.items() if p.parent == runs and name not in wanted]:
        reason = _reason(read_design(folder), design)
        places = (folder / EARLIER / str(number) for number in itertools.count(1))
        aside = next(place for place in places if not place.exists())
        (aside / RUNS).mkdir(parents=True)
        shutil.copyfile(folder / STUDY, aside / STUDY)
        for path in (*stale, *(folder / name for name in _MADE_FROM_RUNS)):
            if path.exists():
                path.rename(aside / path.relative_to(folder))
        yield f"{reason}. {counted(len(stale), 'run')} and the earlier tables moved to {aside}."
    for name in _MADE_FROM_RUNS:
        _remove(folder / name)
    with replaced(folder / STUDY) as file:
        file.write_text(design.model_dump_json(indent=1) + "\n", encoding="utf-8")
    runs.mkdir(exist_ok=True)
    for leftover in (*runs.glob(".*.partial"), *runs.glob(error_file(runs / "*").name)):
        _remove(leftover)
    reused = set() if force else wanted & kept.keys()
    for name in wanted:
        if name not in reused:
            _remove(runs / name)  # One that has lost its manifest.
        elif kept[name].parent != runs:
            _remove(runs / name)
            kept[name].rename(runs / name)
    if reused:
        yield f"Resuming with {len(reused):,} of {counted(len(wanted), 'run')} done."


def record_failure(run_folder: Path, cause: str) -> None:
    error_file(run_folder).write_text(f"{cause}\n", encoding="utf-8", errors="replace")


def _reason(old: Design, new: Design) -> str:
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
    more = ", ..." * (len(names) > _MOST_CHANGES_NAMED)
    return f"Changed since the last time: {', '.join(names[:_MOST_CHANGES_NAMED])}{more}"


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
