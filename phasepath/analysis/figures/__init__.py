"""A study's figures. Each takes the study, and gives None where there is nothing to draw."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.figure import Figure

from phasepath.analysis import selection
from phasepath.analysis.figures.corridor import time_space
from phasepath.analysis.figures.counts import counts
from phasepath.analysis.figures.deadlock import cycle_map, deadlock_potential
from phasepath.analysis.figures.diagrams import mfd
from phasepath.analysis.figures.maps import delay_map
from phasepath.analysis.figures.parking import occupancy, parking_costs
from phasepath.analysis.figures.ranking import ranking
from phasepath.analysis.figures.response import response
from phasepath.analysis.figures.series import delays, queues
from phasepath.analysis.figures.style import styled
from phasepath.analysis.figures.timeline import timeline
from phasepath.analysis.study_results import StudyResults
from phasepath.errors import InputError, unknown

BY_NAME: dict[str, Callable[..., Figure | None]] = {
    function.__name__: function
    for function in (
        *(ranking, delays, mfd, queues, delay_map, response, timeline, time_space),
        *(deadlock_potential, cycle_map, occupancy, parking_costs, counts),
    )
}
_OF_EVERY_FIGURE = ("strategy", "seed", "window_s")
_NEEDS = {
    "time_space": " It needs trajectories: set logs.trajectories=corridor.",
    "response": " It needs a number that was swept.",
    "counts": " It needs demand from counts.",
    "ranking": " It needs more than one run.",
}


def draw(study: StudyResults, name: str, options: Mapping[str, Any]) -> Figure:
    """A figure by its name, with the options that `Study.figure` describes."""
    if name not in BY_NAME:
        raise InputError(unknown("figure", name, BY_NAME))
    _, *own = inspect.signature(BY_NAME[name]).parameters
    given = {key: value for key, value in options.items() if value is not None}
    if strays := [key for key in given if key not in (*own, *_OF_EVERY_FIGURE)]:
        if strays[0] == "signal":
            raise InputError(f'The logs behind the figure "{name}" are not kept by signal.')
        raise InputError(f"{name}: {unknown('option', strays[0], (*own, *_OF_EVERY_FIGURE))}")
    if "window_s" in given:
        given["window_s"] = selection.checked_window(study, given["window_s"])
    # A figure that shows single seconds cuts them itself. For the others, the tables are cut.
    window_s = None if "window_s" in own else given.pop("window_s", None)
    shown = selection.narrowed(
        study, given.pop("strategy", None), given.pop("seed", None), window_s
    )
    with styled():
        figure = BY_NAME[name](shown, **given)
    if figure is None:
        kind = "run" if study.is_single_run else "study"
        lack = f'this {kind} has no data for the figure "{name}".{_NEEDS.get(name, "")}'
        raise InputError(f"{study.folder}: {lack}")
    return figure
