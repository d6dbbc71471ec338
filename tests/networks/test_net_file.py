"""The network reader, against sumolib's."""

import pytest
import sumolib

from phasepath import InputError, read_network
from tests.runs import CROSSINGS, grid


@pytest.mark.parametrize("options", [CROSSINGS, ("--turn-lanes=1", "--bikelanes.guess", "-L=2")])
def test_a_network_is_read_as_sumolib_reads_it(tmp_path, options):
    path = grid(tmp_path, *options, size=2)
    ours, theirs = read_network(path), sumolib.net.readNet(path, withPedestrianConnections=True)
    roads = theirs.getEdges(withInternal=False)
    assert {link.id: list(link.shape) for link in ours.links.values()} == {
        edge.getID(): edge.getShape() for edge in roads
    }
    assert list(ours.junctions) == [node.getID() for node in theirs.getNodes() if node.getType()]
    assert [
        (c.from_lane.id, c.to_lane.id, c.from_lane.allows, c.head) for c in ours.connections
    ] == [
        (lane.getID(), c.getToLane().getID(), lane.getPermissions(), c.getTLLinkIndex())
        for edge in roads
        for lane in edge.getLanes()
        for c in lane.getOutgoing()
        if c.getTo() in roads
    ]
    held = [
        c for e in theirs.getEdges() for x in e.getLanes() for c in x.getOutgoing() if c.getTLSID()
    ]
    assert {(c.getTLSID(), c.getTLLinkIndex(), c.getJunctionIndex()) for c in held} == {
        *((c.signal, c.head, c.index) for c in ours.connections if c.signal),
        *((c.signal, c.heads[0], c.index) for c in ours.crossings),
    }


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("<net version", "<net edition", "missing or bad 'version'"),
        ('<junction id="left0"', '<junction id="elsewhere"', 'missing or bad junction "left0"'),
        (' length="', ' length="far', "missing or bad .*far"),
        ('toLane="0"', 'toLane="7"', "missing or bad"),
        ("</net>", "", "not valid XML"),
    ],
)
def test_a_damaged_network_is_refused(tmp_path, old, new, said):
    path = grid(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=said):
        read_network(path)
