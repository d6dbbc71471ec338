"""The DLA model of deadlock under partial guidance (Chai 2019)."""

from phasepath.routing.deadlock.dla import Model, Road, best_share, equilibrium

__all__ = ["Model", "Road", "best_share", "equilibrium"]
