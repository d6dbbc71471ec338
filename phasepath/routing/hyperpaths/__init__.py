"""Least-expected-time hyperpaths (Yang and Miller-Hooks 2004), on arrays and without SUMO."""

from phasepath.routing.hyperpaths.greens import green_probability, penalties
from phasepath.routing.hyperpaths.policy import Policy, evaluate, solve
from phasepath.routing.hyperpaths.problem import Problem

__all__ = ["Policy", "Problem", "evaluate", "green_probability", "penalties", "solve"]
