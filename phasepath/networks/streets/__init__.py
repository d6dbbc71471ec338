"""Street plans: short TOML descriptions of a network, built with netconvert."""

from phasepath.networks.streets.build import build_streets, bundled_streets, street_warnings

__all__ = ["build_streets", "bundled_streets", "street_warnings"]
