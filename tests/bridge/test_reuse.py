import os

from phasepath.bridge.setup import set_up
from phasepath.experiments.run import experiment_of
from tests.runs import CROSS_TRAFFIC, scenario


def test_roads_and_signals_are_reused_only_while_they_are_the_same(tmp_path):
    config, net = scenario(tmp_path, CROSS_TRAFFIC), tmp_path / "grid.net.xml"

    def made(**settings):
        return set_up(experiment_of(config, {"settings": settings}))

    first = made()
    assert made(**{"simulation.seed": 2}).layouts is first.layouts
    stricter = made(**{"safety.min_green_s": 17})
    assert stricter.network is first.network
    assert set(stricter.layouts["A0"].floor_s) == {17}
    written = net.stat()
    net.write_text(net.read_text().replace('speed="13.89"', 'speed="10.00"'))
    os.utime(net, ns=(written.st_atime_ns, written.st_mtime_ns))
    assert made().network.links["left0A0"].speed_mps == 10
