"""Turn pockets, which split a block of a street plan into two links."""

from phasepath.networks.roads import Network

POCKET = ".pocket"
"""Ends the id of a pocket's link, and the same id of the junction at which it starts."""


def block_ends(network: Network, link: str) -> tuple[str, str]:
    """The junctions at the ends of the block that a link is, or is part of."""
    block = link.removesuffix(POCKET)
    first = network.links.get(block, network.links[link])
    return first.start, network.links.get(block + POCKET, first).end
