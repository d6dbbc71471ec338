"""Network controllers: their requests, their local controllers and their holds."""

import pytest

import phasepath
from phasepath import Controller, InputError, NetworkController, PluginError
from phasepath.networks.scenario.sumocfg import read_sumocfg
from tests import audit
from tests.bridge.signals.test_safety import NO_TELEPORTS, assert_safe
from tests.runs import CROSS_TRAFFIC, CROSSINGS, NEMA, flow, run_here, scenario
from tests.scenarios import sumocfg

GRID_TRAFFIC = flow("east", "left0A0", "B0right0", 4) + flow("north", "bottom1B0", "B1top1", 6)


class ErraticNetwork(NetworkController):
    """Asks for random phases at random signals, and holds random approaches for random times."""

    def start(self, traffic):
        signals = traffic.signals.values()
        self._held = {(s, m.from_link): False for s in signals for m in s.movements}

    def decide(self, traffic):
        rng = traffic.rng
        for signal, approach in self._held:
            self._held[signal, approach] ^= rng.random() < 0.08
            if self._held[signal, approach]:
                signal.hold(approach)
        asked = (signal for signal in traffic.signals.values() if rng.random() < 0.2)
        return {signal.id: rng.integers(len(signal.phases)) for signal in asked}


class Longest(Controller):
    def decide(self, signal):
        return int((signal.serves @ signal.queue).argmax())


class AllLongest(NetworkController):
    def decide(self, traffic):
        return {name: Longest().decide(signal) for name, signal in traffic.signals.items()}


class Gate(NetworkController):
    begin_s: float = 0
    end_s: float = 1e9

    def decide(self, traffic):
        if self.begin_s <= traffic.time < self.end_s:
            traffic.signals["A0"].hold("left0A0")
        return {}


class Silent(NetworkController):
    def decide(self, traffic):
        return {}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("town"), GRID_TRAFFIC, size=2, end=120)


def lights(run):
    return (run.folder / "signals.csv").read_text()


def head_of(run, approach):
    movements = run.table("movements")
    return movements[(movements.approach == approach) & (movements.direction == "s")]["head"].item()


@pytest.mark.parametrize("name", ["cologne8", "bologna_pedestrians", "bologna_pasubio"])
def test_erratic_requests_and_holds_show_only_safe_states_on_real_networks(name, tmp_path):
    config = sumocfg(name)
    end = read_sumocfg(config).begin_s + 200
    flags = {"end": end, "seed": 7, "settings": {"demand.scale": 0.25}}
    assert_safe(run_here(config, tmp_path / "run", controller=ErraticNetwork, **flags), config)


@pytest.mark.parametrize("local", ["fixed_time", "max_pressure"])
@pytest.mark.parametrize("options", [NEMA, ("--lefthand", *CROSSINGS)], ids=["nema", "left-hand"])
def test_erratic_requests_and_holds_are_safe_at_short_steps(options, local, tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, *options, step_length=0.5, end=400)
    run = run_here(config, tmp_path / "run", controller=ErraticNetwork(local=local))
    assert_safe(run, config)
    assert run.summary["collisions"] == 0


def test_one_rule_gives_the_same_lights_from_one_instance_as_from_many(town, tmp_path):
    many = run_here(town, tmp_path / "many", controller=Longest)
    assert lights(run_here(town, tmp_path / "one", controller=AllLongest)) == lights(many)
    assert len(many.signals) > 10


@pytest.mark.parametrize("local", ["native", "fixed_time", {"name": "actuated", "gap_s": 1.0}])
def test_signals_that_are_left_out_run_as_under_the_local_controller_alone(local, town, tmp_path):
    alone = run_here(town, tmp_path / "alone", controller=local)
    under = run_here(town, tmp_path / "under", controller=Silent(local=local))
    assert under.signals.to_numpy().tolist() == alone.signals.to_numpy().tolist()


def test_signals_that_name_a_network_controller_share_it_and_the_others_keep_their_own(
    town, tmp_path
):
    class First(NetworkController):
        def decide(self, traffic):
            return dict.fromkeys(traffic.signals, 0)

        def finish(self, traffic):
            traffic.log(instances=1)

    settings = {"controller.signals": {"A1": First, "B1": First}}
    run = run_here(town, tmp_path / "run", settings=settings)
    changes = run.signals.signal.value_counts()
    assert changes["A1"] == changes["B1"] == 1 < changes["A0"]
    assert len(run.table("plugin_log")) == 1
    assert any('"A0". Those requests were ignored' in text for text in run.warnings)


@pytest.mark.parametrize(
    ("answer", "local", "message"),
    [
        (None, "actuated", "returned None at time 0 s. It must be a dict"),
        ({"A0": 2}, "actuated", 'returned 2 for signal "A0".*from 0 to 1'),
        ({"a0": 0}, "actuated", 'Did you mean "A0"'),
        ({"A0": 0}, "native", "local controller leaves that signal to SUMO"),
    ],
)
def test_a_wrong_answer_is_named(answer, local, message, town, tmp_path):
    class Wrong(NetworkController):
        def decide(self, traffic):
            return answer

    with pytest.raises(PluginError, match=message):
        run_here(town, tmp_path / "run", controller=Wrong(local=local))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"controller.local": "max_presure"}, r'controller\.local.*Did you mean "max_pressure"'),
        ({"controller.local": "actuated", "controller.local.gap": 1}, r'local\.gap: .*"gap_s"'),
        ({"controller.local": Silent}, "Silent runs a whole network"),
    ],
)
def test_a_wrong_local_controller_is_named(settings, message, town, tmp_path):
    with pytest.raises(InputError, match=message):
        run_here(town, tmp_path / "run", controller=Silent, settings=settings)


def test_a_hold_ends_a_green_with_its_yellow_and_leaves_the_rest_of_the_phase(tmp_path):
    class EastWest(Controller):
        def decide(self, signal):
            return 1

    config = scenario(tmp_path, flow("east", "left0A0", "A0right0", 5), end=90)
    run = run_here(config, tmp_path / "run", controller=Gate(local=EastWest, begin_s=30, end_s=60))
    timeline = audit.timelines(run)["A0"]
    held, oncoming = head_of(run, "left0A0"), head_of(run, "right0A0")
    letters = {time: state[held] for time, state in timeline if time >= 30}
    assert (letters[30], letters[33], letters[60]) == ("y", "r", "G")
    assert {letter for time, letter in letters.items() if 33 <= time < 60} == {"r"}
    assert [state[oncoming] for time, state in timeline if time < 60][-1] == "G"


@pytest.mark.parametrize("local", ["fixed_time", "max_pressure", Longest])
def test_an_endless_hold_still_keeps_the_maximum_red(local, tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=500)
    settings = {**NO_TELEPORTS, "logs.decisions": True}
    run = run_here(config, tmp_path / "run", controller=Gate(local=local), settings=settings)
    timeline = audit.timelines(run)["A0"]
    spells = audit.spells(timeline, head_of(run, "left0A0"))[1:]
    reds_s = [end - start for green, start, end in spells if not green]
    assert len(reds_s) >= 3
    assert 85 <= min(reds_s) <= max(reds_s) <= 120
    assert {end - start for green, start, end in spells if green} == {5}
    assert "hold_max_red" in set(run.table("decisions").reason)
    # The held queue is the longest, but it does not keep the green from the cross street.
    assert run.trips[run.trips.origin == "bottom0A0"].delay_s.mean() < 30


def test_a_regions_live_count_is_that_of_sumos_own_record(town, tmp_path):
    counts = []
    with phasepath.simulate(town, controller="native", out=tmp_path / "run") as simulation:
        region = simulation.traffic.region()
        while not simulation.done:
            simulation.step()
            counts.append(region.accumulation_veh)
        on_links = dict(zip(simulation.network.links, simulation.traffic.count_veh, strict=True))
        assert on_links["left0A0"] == len(simulation.sumo.edge.getLastStepVehicleIDs("left0A0")) > 0
    links = phasepath.open_run(tmp_path / "run").links
    spent_s = links[links.link.isin(region.links)].time_spent_s.sum()
    assert sum(counts) == pytest.approx(spent_s, rel=0.03)
    assert len(region.gates) == 8
    assert ("A0", "left0A0") in region.gates
