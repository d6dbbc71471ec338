"""Seeded traffic: random trips, origin-destination matrices and entry flows."""

from phasepath.networks.demand.write import write_demand

__all__ = ["write_demand"]
