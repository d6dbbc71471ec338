"""Which runs a replay shows: new runs of a target, or finished runs of a folder."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from phasepath.analysis.design import RUNS, Variant, read_design
from phasepath.analysis.runs import Run, open_run
from phasepath.analysis.wording import factor_words, listed
from phasepath.configs.loader import Target
from phasepath.configs.schema import Experiment
from phasepath.errors import InputError, located, unknown
from phasepath.experiments.replay.extent import Extent
from phasepath.experiments.run import experiment_of
from phasepath.experiments.study.choices import PluginChoice, choices, label_of
from phasepath.files.kinds import MFD_FOLDER, RUN_FOLDER, SEARCH_FOLDER, FolderKind
from phasepath.files.stored import MANIFEST

MOST_SIDES = 4
_SEARCH_RUNS = {"existing plan": "replays/before", "new plan": "replays/after"}


@dataclass(frozen=True)
class RunChoice:
    """The flags that choose a replay's runs. One that was not given is empty or None."""

    controller: Sequence[Any]
    routing: Sequence[Any]
    share: Sequence[float]
    strategy: Sequence[str]
    condition: str | None
    seed: int | None

    def given(self) -> list[str]:
        return [f.name for f in fields(self) if getattr(self, f.name) not in (None, [])]


@dataclass(frozen=True)
class Subject:
    """One side of a replay, before it is recorded."""

    label: str
    source: Experiment | Run
    condition: str = ""


def of_target(
    target: Target, choice: RunChoice, extent: Extent, settings: dict[str, Any]
) -> list[Subject]:
    """A run for each combination of the controllers, routers and shares."""
    if choice.strategy or choice.condition:
        raise InputError(
            "--strategy and --condition choose among the runs of a study's folder. "
            "For an experiment, use --controller and --routing."
        )
    axes: list[Sequence[Any]] = [
        choices("controller", choice.controller) or [None],
        choices("routing", choice.routing) or [None],
        choice.share or [None],
    ]
    subjects = {}
    for controller, router, share in itertools.product(*axes):
        flags = {"share": share, "seed": choice.seed, "settings": settings}
        flags |= {"end": extent.end_s, "duration": extent.duration_s}
        flags |= {"controller": controller and controller.table, "routing": router and router.table}
        experiment = experiment_of(target, flags)
        label = _words(controller) if controller else experiment.controller.label
        if experiment.routing.name != "native":
            label += f" + {_words(router) if router else experiment.routing.label}"
            if experiment.routing.share < 1:
                label += f" {factor_words('share', experiment.routing.share, ())}"
        subjects[label] = Subject(label, experiment)
    return _few(list(subjects.values()))


def of_folder(folder: Path, kind: FolderKind, choice: RunChoice) -> list[Subject]:
    """The chosen runs, all with one seed. By default, the baseline and the best other strategy."""
    if kind == SEARCH_FOLDER:
        return _of_search(folder, choice)
    with located(str(folder)):
        return _chosen(_variants(folder, kind, choice.condition), folder, kind, choice)


def _variants(folder: Path, kind: FolderKind, condition: str | None) -> list[Variant]:
    """The folder's variants in one condition: the baseline, and then the best of a study first."""
    if kind == MFD_FOLDER and condition is None:
        design = read_design(folder, kind)
        return sorted(design.variants, key=lambda variant: variant.strategy != design.baseline)
    if kind == MFD_FOLDER:
        raise InputError("an MFD has no conditions.")
    from phasepath.analysis.selection import leading  # pandas is slow to import.
    from phasepath.analysis.studies import open_study

    study = open_study(folder)
    return leading(study, len(study.design.variants), condition)


def _finished(folder: Path, kind: FolderKind, variant: Variant) -> dict[int, Path]:
    """The folder of each of a variant's runs that has results, by its seed."""
    if kind == RUN_FOLDER:
        return dict.fromkeys(variant.runs, folder)
    places = {seed: folder / RUNS / name for seed, name in variant.runs.items()}
    return {seed: place for seed, place in places.items() if (place / MANIFEST).is_file()}


def _chosen(
    variants: list[Variant], folder: Path, kind: FolderKind, choice: RunChoice
) -> list[Subject]:
    """The runs that the flags choose among these variants, or else those of the first two."""
    if not variants:
        raise InputError("no run has finished, so there is nothing to replay.")
    filters: dict[str, tuple[Sequence[object], Callable[[Variant], object]]] = {
        "share": ([float(share) for share in choice.share], lambda v: v.factors["share"]),
        "router": (list(map(label_of, choice.routing)), lambda v: v.factors["routing"]),
        "controller": (list(map(label_of, choice.controller)), lambda v: v.factors["controller"]),
        "strategy": (choice.strategy, lambda v: v.strategy),
    }
    for what, (wanted, level) in filters.items():
        known = [level(variant) for variant in variants]
        if missing := [one for one in wanted if one not in known]:
            raise InputError(f"among its runs, {unknown(what, str(missing[0]), map(str, known))}")
        if wanted:
            variants = [v for one in dict.fromkeys(wanted) for v in variants if level(v) == one]
    if not any(wanted for wanted, _ in filters.values()):
        variants = variants[:2]
    runs = [_finished(folder, kind, variant) for variant in variants]
    seeds = [seed for seed in runs[0] if all(seed in own for own in runs)]
    seed = next(iter(seeds), None) if choice.seed is None else choice.seed
    if seed is None or seed not in seeds:
        names = listed([variant.strategy for variant in variants])
        if not seeds:
            raise InputError(f"{names} have no finished runs with the same seed.")
        raise InputError(
            f"there is no finished run of {names} with seed {seed}. "
            f"Choose from {listed(list(map(str, seeds)))}."
        )
    pairs = zip(variants, runs, strict=True)
    return _few([Subject(v.strategy, open_run(own[seed]), v.condition) for v, own in pairs])


def _of_search(folder: Path, choice: RunChoice) -> list[Subject]:
    if given := choice.given():
        raise InputError(f"{folder} holds a timing search, whose replay takes no --{given[0]}.")
    places = {label: folder / name for label, name in _SEARCH_RUNS.items()}
    found = [Subject(k, open_run(v)) for k, v in places.items() if (v / MANIFEST).is_file()]
    if not found:
        raise InputError(
            f"{folder} holds a timing search without runs, as after --no-report. To watch its "
            "plan, replay the experiment with --controller fixed_time and --set controller.sheet."
        )
    return found


def _words(plugin: PluginChoice) -> str:
    factors = plugin.factors
    return ", ".join([plugin.label, *(factor_words(k, v, factors) for k, v in factors.items())])


def _few(subjects: list[Subject]) -> list[Subject]:
    if len(subjects) > MOST_SIDES:
        raise InputError(
            f"a replay shows at most {MOST_SIDES} strategies, and these flags choose "
            f"{len(subjects)}: {listed([subject.label for subject in subjects])}."
        )
    return subjects
