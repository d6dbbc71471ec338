"""Chance that depends on the seed and a name alone, never on what happened before."""

import hashlib

import numpy as np


def draw(seed: int, purpose: str, name: str) -> float:
    """A number in [0, 1). Those below a share are in it, so a larger share holds a smaller."""
    return (_bits(seed, purpose, name) >> 11) / 2**53


def generator(seed: int, purpose: str, name: str = "") -> np.random.Generator:
    return np.random.default_rng(_bits(seed, purpose, name))


def _bits(seed: int, purpose: str, name: str) -> int:
    digest = hashlib.blake2b(f"{seed}\n{purpose}\n{name}".encode(), digest_size=8).digest()
    return int.from_bytes(digest)
