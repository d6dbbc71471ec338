"""A study's figures. Each takes the study, and gives None where there is nothing to draw."""

from collections.abc import Callable

from matplotlib.figure import Figure

from phasepath.analysis.figures.corridor import time_space
from phasepath.analysis.figures.deadlock import cycle_map, deadlock_potential
from phasepath.analysis.figures.diagrams import mfd
from phasepath.analysis.figures.maps import delay_map
from phasepath.analysis.figures.parking import occupancy, parking_costs
from phasepath.analysis.figures.ranking import ranking
from phasepath.analysis.figures.response import response
from phasepath.analysis.figures.series import delays, queues
from phasepath.analysis.figures.timeline import timeline

BY_NAME: dict[str, Callable[..., Figure | None]] = {
    draw.__name__: draw
    for draw in (
        *(ranking, delays, mfd, queues, delay_map, response, timeline, time_space),
        *(deadlock_potential, cycle_map, occupancy, parking_costs),
    )
}
