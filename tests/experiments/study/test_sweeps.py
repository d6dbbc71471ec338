"""From a [sweep] table and flags to variants. Nothing is run."""

import re
from pathlib import Path

import pytest

from phasepath import InputError
from phasepath.configs.loader import load_experiment
from phasepath.controllers.fixed_time import FixedTime
from phasepath.experiments.study import labels, preflight
from phasepath.experiments.study.compare import sweep_of
from phasepath.experiments.study.sweeps import expand
from tests.runs import CROSS_TRAFFIC, scenario

BASE = """
scenario.streets = "pasadena"
controller = { name = "fixed_time", offset_s = 7 }
demand = { random.rate_vph = 100, mix = { car = 0.9, truck = 0.1 } }
"""


@pytest.fixture
def variants(tmp_path):
    def expanded(text, settings=None, **flags):
        whole = text if text.startswith("scenario.") else f"{BASE}\n{text}"
        (target := tmp_path / "study.toml").write_text(whole, encoding="utf-8")
        sweep = sweep_of(target, load_experiment(target), flags, settings or {})
        points = expand(sweep, lambda experiment: preflight.capabilities(experiment, print))
        names = labels.labels(points, labels.held_equal(points, sweep.config))
        labels.baseline(points, [strategy for strategy, _ in names], sweep.config.baseline)
        return {
            " @ ".join(filter(None, name)): point.experiment
            for name, point in zip(names, points, strict=True)
        }

    return expanded


def test_native_routing_is_not_run_once_for_each_share(variants):
    found = variants('[sweep]\nrouting = ["native", "shortest_path"]\nshare = [0.25, 1]')
    assert list(found) == [
        "fixed_time",
        "fixed_time + shortest_path 25%",
        "fixed_time + shortest_path 100%",
    ]
    assert found["fixed_time + shortest_path 25%"].routing.share == 0.25


def test_a_parameter_reaches_only_the_plugins_that_have_it(variants):
    found = variants(
        '[sweep]\ncontroller = ["native", "fixed_time"]\n'
        '"controller.cycle_s" = [60, 90]\nsensing.share = 0.5'
    )
    assert {name: e.controller.parameters for name, e in found.items()} == {
        "native": {},
        "fixed_time, cycle_s=60": {"offset_s": 7, "cycle_s": 60},
        "fixed_time, cycle_s=90": {"offset_s": 7, "cycle_s": 90},
    }


def test_entries_have_their_own_parameters_labels_and_sweeps(variants):
    found = variants("""[sweep]
        controller = [
            { name = "fixed_time", label = "Even", greens_s = [30, 30] },
            { name = "fixed_time", sweep = { cycle_s = [60, 90] } },
        ]""")
    assert list(found) == ["Even", "fixed_time, cycle_s=60", "fixed_time, cycle_s=90"]
    assert found["Even"].controller.parameters == {"offset_s": 7, "greens_s": [30, 30]}


def test_strategies_are_ranked_within_each_demand_level(variants):
    found = variants("", controller=["native", "max_pressure"], demand=[0.8, 1.2])
    assert sorted(found) == [
        f"{name} @ demand ×{level}" for name in ("max_pressure", "native") for level in (0.8, 1.2)
    ]
    assert list(variants("", demand=[1, 2])) == ["fixed_time, demand ×1", "fixed_time, demand ×2"]


def test_a_case_sets_several_keys_together(variants):
    found = variants("""[sweep]
        controller = ["fixed_time", "max_pressure"]
        [sweep.cases.night]
        demand.random.rate_vph = 50
        [sweep.cases."Peak, buses"]
        demand.mix = { car = 0.8, bus = 0.2 }
        controller.cycle_s = 120""")
    peak, night = found["fixed_time @ Peak, buses"], found["fixed_time @ night"]
    assert (peak.demand.random[0].rate_vph, night.demand.random[0].rate_vph) == (100, 50)
    assert peak.demand.random[0].mix == {"car": 0.8, "bus": 0.2}
    assert peak.controller.parameters["cycle_s"] == 120
    assert found["max_pressure @ Peak, buses"].controller.parameters == {}


def test_cases_that_only_choose_plugins_are_strategies(variants):
    found = variants("""[sweep.cases]
        plain = { controller = "native" }
        joint = { controller = "max_pressure", routing = "shortest_path", share = 0.5 }""")
    assert [(e.controller.name, e.routing.share) for e in found.values()] == [
        ("native", 1),
        ("max_pressure", 0.5),
    ]
    assert not any("@" in name for name in found)


def test_flags_override_the_table(variants):
    text = """[sweep]
        controller = ["native", { name = "fixed_time", label = "Long", cycle_s = 150 }]
        routing = ["native", "shortest_path"]
        share = [0.5, 1]
        baseline = "native"
        demand.scale = [1, 2]"""
    found = variants(text, {"demand.scale": 3}, controller=["Long"], routing=["native"])
    assert list(found) == ["Long"]
    assert (found["Long"].controller.parameters["cycle_s"], found["Long"].demand.scale) == (150, 3)


def test_with_nothing_swept_the_experiments_controller_meets_the_usual_ones(variants):
    found = variants("")
    assert {"native", "max_pressure", "fixed_time"} <= set(found)
    assert found["fixed_time"].controller.parameters == {"offset_s": 7}


def test_plugins_made_in_python_are_told_apart_by_their_parameters(variants):
    found = variants("", controller=[FixedTime(cycle_s=60), FixedTime(cycle_s=80)])
    assert list(found) == ["FixedTime, cycle_s=60", "FixedTime, cycle_s=80"]


def test_run_takes_the_base_config_of_a_file_with_a_sweep(variants, tmp_path):
    variants('[sweep]\ncontroller = ["native"]')
    experiment = load_experiment(tmp_path / "study.toml")
    assert experiment.controller.name == "fixed_time"
    assert "sweep" not in experiment.model_dump()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('controler = ["native"]', 'study.toml: sweep: no key "controler". Did you mean "contr'),
        ("seed = 3", 'Did you mean "seeds"'),
        ("seeds = 0", "sweep.seeds: a study takes from 1"),
        ("seeds = [1, 1]", "listed twice"),
        ("demand.scal = [1, 2]", 'study.toml: sweep: demand.scal: no key "scal". Did you mean'),
        ("demand.scale = [1, -2]", "greater than 0, not -2"),
        ("demand.scale = []", "has no values"),
        ('"controller.cycle" = [60]', 'Did you mean "cycle_s"'),
        ('controller = ["native", "native"]', 'lists "native" twice'),
        ("controller = [{ cycle_s = 60 }]", "needs a name"),
        ("share = [0.5, 1]", "no router here guides vehicles"),
        ("simulation.seed = [1, 2]", "Give --seeds"),
        ("simulation.gui = true", "without a window"),
        ('baseline = "natve"', 'Did you mean "native"'),
        ('metric = "mean_delay"', 'Did you mean "mean_delay_s"'),
        ("cases.a.safety.max_red = 9", "sweep.cases.a: safety.max_red: no key"),
        ("cases.a.demand.scale = 2\ndemand.scale = [1, 3]", "is also swept"),
        (f"seeds = 1000\ndemand.scale = {list(range(1, 102))}", "above the limit of 100,000"),
    ],
)
def test_mistakes_are_named(variants, line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        variants(f"[sweep]\n{line}")


def test_the_manuals_sweeps_are_valid(variants, tmp_path):
    for name in ("cologne1", "ingolstadt7"):
        scenario(tmp_path / name, CROSS_TRAFFIC).rename(tmp_path / name / f"{name}.sumocfg")
    page = (Path(__file__).parents[3] / "docs" / "studies.md").read_text(encoding="utf-8")
    counts = [len(variants(text)) for text in re.findall(r"```toml\n(.*?)```", page, re.DOTALL)]
    assert counts == [12, 5, 4, 6]
