"""The DLA model (Chai 2019, sections 5.5 to 5.7). It needs no SUMO."""

from phasepath.routing.deadlock.dla.equilibrium import Equilibrium, equilibrium
from phasepath.routing.deadlock.dla.model import Model, Road
from phasepath.routing.deadlock.dla.search import ShareSweep, best_share

__all__ = ["Equilibrium", "Model", "Road", "ShareSweep", "best_share", "equilibrium"]
