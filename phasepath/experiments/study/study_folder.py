"""Keeping a study's folder true to its design, and losing nothing that was in it."""

from collections.abc import Collection, Iterator
from pathlib import Path

from phasepath.analysis.design import (
    RUNS,
    TABLE_FILES,
    StudyDesign,
    error_file,
    read_design,
)
from phasepath.errors import InputError
from phasepath.experiments.backup import (
    REPLACED,
    back_up,
    backups,
    check_runs,
    move_run,
    remove_run,
    results_of,
    runs_in,
)
from phasepath.files.disk import PARTIAL
from phasepath.files.folders import clear_scratch
from phasepath.files.kinds import MFD_FOLDER, STUDY_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.results import holds_results
from phasepath.files.stored import MANIFEST
from phasepath.plurals import counted

EARLIER = "earlier"
_MOST_CHANGES_NAMED = 4


def check_folder(own: OwnFiles, name: str, *, force: bool, report: bool) -> None:
    """Refuse a folder with no study of this experiment, or with a file in the way of its own."""
    folder, kind = own.folder, own.kind
    if not holds_results(folder, kind):
        return
    if not force and (other := read_design(folder, kind).name) != name:
        raise InputError(
            f"{folder} holds a study of {other}. Choose another --out, or pass --force."
        )
    own.check_way([kind.marker, *(kind.outputs if kind == MFD_FOLDER else TABLE_FILES)])
    own.check_folders([RUNS, REPLACED] if force else [RUNS])
    if report:
        from phasepath.analysis import figures  # matplotlib is slow to import.
        from phasepath.analysis.report.page import report_files
        from phasepath.analysis.whole_mfd import figures as mfd_figures

        own.check_way(report_files((mfd_figures if kind == MFD_FOLDER else figures).BY_NAME))


def check_design(
    own: OwnFiles, design: StudyDesign, inputs: Collection[Path], *, force: bool
) -> None:
    """Refuse a study whose runs would replace a file of the user's, or move one of its inputs."""
    runs, wanted = own.folder / RUNS, design.run_names
    leaving = _leaving(own, design, force=force)
    new = [runs / name for name in wanted if force or not (runs / name / MANIFEST).is_file()]
    own.check_inputs(inputs)
    own.check_way(f"{RUNS}/{error_file(run).name}" for run in new)
    if leaving and not force:
        own.check_folders([EARLIER])
    check_runs(new, leaving, inputs)


def finished(own: OwnFiles) -> dict[str, Path]:
    """Every whole run by name. Earlier ones count, unless a forced study has yet to finish."""
    homes = [own.folder] if backups(own, REPLACED) else [*backups(own, EARLIER), own.folder]
    places = (place for home in homes for place in home.glob(f"{RUNS}/[!.]*"))
    return {place.name: place for place in places if (place / MANIFEST).is_file()}


def adopt(own: OwnFiles, design: StudyDesign, *, force: bool) -> Iterator[str]:
    """Make the folder that of `design`, and say what that did to earlier results."""
    runs, wanted = own.folder / RUNS, design.run_names
    leaving = _leaving(own, design, force=force)
    if force and own.names():
        back_up(own, REPLACED, leaving)
    elif leaving:
        reason = _reason(read_design(own.folder, own.kind), design)
        backup = back_up(own, EARLIER, leaving)
        yield f"{reason}. {counted(len(leaving), 'run')} and the earlier tables moved to {backup}."
    own.remove(results_of(own))
    with own.writing(own.kind.marker) as file:
        file.write_text(design.model_dump_json(indent=1) + "\n", encoding="utf-8")
    runs.mkdir(exist_ok=True)
    for scratch_root in runs.glob(f".*{PARTIAL}"):
        clear_scratch(scratch_root)
    kept = finished(own)
    reused = wanted & kept.keys()
    for name in wanted:
        if kept.get(name) != runs / name:
            remove_run(runs / name)  # One that has lost its manifest.
            if name in reused:
                move_run(kept[name], runs / name)
    if reused:
        yield f"Resuming with {len(reused):,} of {counted(len(wanted), 'run')} done."


def record_failure(run_folder: Path, cause: str) -> None:
    own = OwnFiles(run_folder.parents[1], STUDY_FOLDER)
    with own.writing(f"{RUNS}/{error_file(run_folder).name}") as file:
        file.write_text(f"{cause}\n", encoding="utf-8", errors="replace")


def _leaving(own: OwnFiles, design: StudyDesign, *, force: bool) -> list[Path]:
    """The finished runs that make way. A run that the user has copied into the folder stays."""
    folder = own.folder
    try:
        old = read_design(folder, own.kind).run_names
    except InputError:  # There is no study yet, or `force` replaces a damaged one.
        old = {run.name for run in runs_in(folder, own.kind)} if force else set()
    names = old | design.run_names if force else old - design.run_names
    return [folder / RUNS / n for n in sorted(names) if (folder / RUNS / n / MANIFEST).is_file()]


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
