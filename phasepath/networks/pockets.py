"""Turn pockets, which split a block of a street plan into two or three links."""

from phasepath.networks.roads import Network

POCKET = ".pocket"
"""The suffix of the id of a pocket's link. The junction at which it starts has the same id."""
BAY = ".bay"
"""The same for the link before the pocket, where two bays differ in length."""


def block_ends(network: Network) -> dict[str, tuple[str, str]]:
    """For each link, the junctions at the ends of the block that it is, or is part of."""
    links, splits = network.links, split_junctions(network)
    before = {link.end: link for link in links.values()}
    ends = {}
    for link in links.values():
        start, end = link.start, link.end
        for _ in splits:  # A ring of splits has no end.
            if start not in splits and end not in splits:
                break
            start = before[start].start if start in splits else start
            end = links[end].end if end in splits else end
        ends[link.id] = start, end
    return ends


def split_junctions(network: Network) -> set[str]:
    """The junctions that only split one direction of a block, as at the start of a pocket.

    SUMO names its own splits in the same way, so they are found too.
    """
    entered = {link.end for link in network.links.values()}
    return {k.id for k in network.links.values() if k.id == k.start and "." in k.id} & entered
