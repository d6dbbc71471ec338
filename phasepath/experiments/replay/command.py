"""A replay of an experiment, or of the runs in a folder of results."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from phasepath.analysis.replay import page
from phasepath.analysis.replay.recording import RecordedRun
from phasepath.analysis.replay.replays import Replay, check_animation
from phasepath.analysis.replay.report_links import listed_runs, update_report
from phasepath.analysis.runs import Run
from phasepath.configs.loader import Target
from phasepath.configs.sweep import as_list
from phasepath.errors import InputError
from phasepath.experiments.replay import subjects
from phasepath.experiments.replay.extent import Extent, extent_of
from phasepath.experiments.replay.recorded_runs import recorded_run
from phasepath.experiments.replay.subjects import RunChoice, Subject
from phasepath.experiments.run import new_folder
from phasepath.files.disk import system_failures
from phasepath.files.kinds import REPLAY, REPLAYABLE
from phasepath.files.locks import locked
from phasepath.files.own_files import OwnFiles
from phasepath.files.results import check_free_file, written_file
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Progress, Worker

if TYPE_CHECKING:
    from phasepath.analysis.studies import Study
    from phasepath.analysis.whole_mfd.mfds import Mfd


@system_failures()
def replay(
    target: "Target | Run | Study | Mfd",
    *,
    controller: object = None,
    routing: object = None,
    share: float | Sequence[float] | None = None,
    strategy: str | Sequence[str] | None = None,
    condition: str | None = None,
    seed: int | None = None,
    begin: float | None = None,
    end: float | None = None,
    duration: float | None = None,
    region: Sequence[float] | None = None,
    settings: Mapping[str, Any] | None = None,
    animation: str | os.PathLike[str] | None = None,
    at: str = "",
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Replay:
    """Record up to four runs with one seed, and write a page that plays them side by side.

    Finished runs are made again, since their logs hold no positions, and must repeat exactly.

    Args:
        target: An experiment as for `run`, or the results of a run, a study, an MFD or a timing
            search, or their folder. A study shows its baseline and its best other strategy.
            A `replay.html` is opened as it is, to show it or to save an animation of it.
        controller: One controller or a list, in the forms that `compare` takes. For a study, these
            choose among its runs, as `routing` and `share` do.
        routing: One router or a list.
        share: One or more fractions of vehicles to guide.
        strategy: One or more strategies of a study, as its tables name them.
        condition: The condition of a study. By default, the one with the most vehicles.
        seed: The random seed. By default, the experiment's own, or a study's first.
        begin: The time at which the replay begins, in seconds on the scenario's clock.
        end: The time at which it ends.
        duration: The seconds that it shows, in place of `end`.
        region: The part of the map to show: west, south, east and north in the network's metres.
        settings: Other keys of an experiment, such as `{"demand.scale": 1.5}`.
        animation: A `.gif` file to write as well, as `Replay.save_animation` does.
        at: The time and place at which the animation starts, such as `t=600&signal=16`.
        jobs: The number of runs at a time. By default, one for each core.
        out: The folder for `replay.html`. By default, the folder of the results, or for an
            experiment a new folder in `results`.
        force: Whether to replace a `replay.html` in `out`, or the animation.
        progress: A function that is called with the fraction of the work that is done.

    Returns:
        The replay. A notebook shows it.

    Raises:
        InputError: If the target or a choice is invalid, an input of a finished run has changed, or
            a file may not be replaced.
        RunError: If a run fails, or a finished run does not repeat.
    """
    if not isinstance(target, str | os.PathLike):
        target = target.folder
    lists = ([] if v is None else as_list(v) for v in (controller, routing, share, strategy))
    controllers, routers, shares, strategies = lists
    choice = RunChoice(controllers, routers, shares, strategies, condition, seed)
    extent = extent_of(begin, end, duration, region)
    if animation:
        check_animation(animation, force=force)
    elif at:
        raise InputError("--at says where an animation starts, so it needs --animation.")
    path = Path(target).expanduser()
    if path.suffix.lower() == ".html":
        is_changed = choice.given() or extent != Extent() or settings or out
        written = _existing(path, is_changed=bool(is_changed))
    else:
        results = _results_in(path)
        if results is None:
            chosen = subjects.of_target(target, choice, extent, dict(settings or {}))
        elif settings:
            raise InputError(f"{target} holds finished runs, which --set cannot change.")
        else:
            chosen = subjects.of_folder(results.folder, results.kind, choice)
        folder = Path(out).expanduser().absolute() if out else _default_folder(results, chosen[0])
        own = results if results and folder.resolve() == results.folder.resolve() else None
        with _holding(folder, own, force=force), TemporaryDirectory() as scratch:
            sides = _record(chosen, extent, Path(scratch), jobs, progress)
            written = Replay(folder / REPLAY, page.notes_on(sides, extent.region))
            _write(page.render(sides, chosen[0].condition, written.notes), folder, own)
    if animation:
        written.save_animation(animation, at, force=force)
    return written


def _existing(path: Path, *, is_changed: bool) -> Replay:
    if not listed_runs(path):
        raise InputError(f"{path} is not a page that phasepath replay wrote.")
    if is_changed:
        raise InputError(f"{path} is already recorded, so it takes only --animation and --at.")
    return Replay(path.absolute(), [])


def _results_in(folder: Path) -> OwnFiles | None:
    """Our files in a folder of results, or None if it is no such folder."""
    for own in (OwnFiles(folder.absolute(), kind) for kind in REPLAYABLE):
        # An experiment's folder may hold a manifest.json of the user's own.
        is_experiment = (folder / "experiment.toml").is_file() or any(folder.glob("*.sumocfg"))
        if (folder / own.kind.marker).is_file() and (not is_experiment or own.is_of_its_kind()):
            return own
    return None


def _default_folder(results: OwnFiles | None, subject: Subject) -> Path:
    if results:
        return results.folder
    assert not isinstance(subject.source, Run)
    return new_folder(f"{subject.source.origin.name}-replay").absolute()


def _holding(folder: Path, own: OwnFiles | None, *, force: bool) -> AbstractContextManager[object]:
    """Refuse a page that could not be written, and keep other commands out of a results folder."""
    if own:
        own.check_way([REPLAY])
        return locked(folder)
    check_free_file(folder / REPLAY, force=force)
    return nullcontext()


def _record(
    chosen: Sequence[Subject],
    extent: Extent,
    scratch: Path,
    jobs: int | None,
    progress: Progress | None,
) -> list[RecordedRun]:
    done = [0.0] * len(chosen)

    def record(worker: Worker, number: int) -> RecordedRun:
        def tell(fraction: float | None) -> None:
            done[number] = fraction or 0
            if progress:
                progress(sum(done) / len(done))

        return recorded_run(worker, chosen[number], extent, scratch, tell)

    with Pool(jobs) as pool:
        return pool.map(record, range(len(chosen)))


def _write(content: bytes, folder: Path, own: OwnFiles | None) -> None:
    """Write the page as one of a folder's results, whose report then links to it, or by itself."""
    with own.writing(REPLAY) if own else written_file(folder / REPLAY, page.is_unedited) as file:
        file.write_bytes(content)
    if own:
        update_report(own)
