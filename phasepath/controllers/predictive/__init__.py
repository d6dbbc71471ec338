"""Rolling-horizon control that minimises predicted delay."""

from phasepath.controllers.predictive.controller import Predictive

__all__ = ["Predictive"]
