"""Least-expected-time hyperpaths (Yang and Miller-Hooks 2004)."""

from phasepath.routing.hyperpaths import (
    Policy,
    Problem,
    evaluate,
    green_probability,
    penalties,
    solve,
)

__all__ = ["Policy", "Problem", "evaluate", "green_probability", "penalties", "solve"]
