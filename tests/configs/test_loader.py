import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasepath.configs.loader import load_experiment, parse_settings, split_key
from phasepath.errors import InputError
from phasepath.networks.scenario.sumocfg import read_sumocfg

STUDY = """
scenario.streets = "pasadena"
controller = { name = "max_pressure", margin = 2, signals = { 6 = "native" } }
demand.random = [{ vehicles = 1 }, { vehicles = 2 }]
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "experiment.toml").write_text(STUDY)
    return tmp_path / "experiment.toml"


def test_a_target_is_a_name_a_folder_or_one_of_sumos_files(study):
    assert load_experiment("grid10x3").scenario.streets == "grid10x3"
    assert load_experiment(study.parent).origin.file == study
    for name, key in ("a.sumocfg", "sumocfg"), ("a.net.xml.gz", "net"):
        study.with_name(name).touch()
        experiment = load_experiment(study.with_name(name))
        assert getattr(experiment.scenario, key) == study.with_name(name)
        assert (experiment.origin.name, experiment.controller.name) == ("a", "native")


def test_a_folder_stands_for_its_experiment_even_with_a_bundled_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, name in ("pasadena", "experiment.toml"), ("city", "a.sumocfg"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / name).write_text(STUDY)
        assert load_experiment(folder).origin.file.absolute() == tmp_path / folder / name


def test_a_setting_is_toml_where_it_can_be_and_otherwise_text():
    settings = ["a.b=3", "c = [1, 2.5]", "d=true", "e=my.py:Class", "f=x=y"]
    expected = {"a.b": 3, "c": [1, 2.5], "d": True, "e": "my.py:Class", "f": "x=y"}
    assert parse_settings(settings) == expected
    assert split_key('controller.signals."a.b".name') == ["controller", "signals", "a.b", "name"]
    with pytest.raises(InputError, match=r"section\.key=value"):
        parse_settings(["seed"])


@given(st.lists(st.text("a1.-# ", min_size=1, max_size=4), min_size=1, max_size=4))
def test_a_dotted_key_splits_into_the_parts_that_made_it(parts):
    assert split_key(".".join(f'"{part}"' if "." in part else part for part in parts)) == parts


@pytest.mark.parametrize(
    ("content", "message"),
    [('<end value="nan"/>', "end: .* not a number"), ('<step-length v="0,5"/>', "decimal point")],
)
def test_a_faulty_time_in_a_sumocfg_is_named(tmp_path, content, message):
    (tmp_path / "a.sumocfg").write_text(f"<configuration>{content}</configuration>")
    with pytest.raises(InputError, match=message):
        read_sumocfg(tmp_path / "a.sumocfg")


def test_overrides_reach_new_tables_and_list_entries(study):
    experiment = load_experiment(study, {"simulation.seed": 4, "demand.random.2.vehicles": 9})
    assert experiment.simulation.seed == 4
    assert [source.vehicles for source in experiment.demand.random] == [1, 9]


def test_another_controller_drops_the_old_ones_parameters(study):
    assert load_experiment(study, {"controller": "max_pressure"}).controller.parameters == {
        "margin": 2
    }
    controller = load_experiment(study, {"controller.x": 1, "controller.name": "other"}).controller
    assert (controller.name, controller.parameters) == ("other", {"x": 1})
    assert controller.signals["6"].name == "native"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"simulation.sed": 1}, '^simulation.sed: no key "sed". Did you mean "seed"'),
        ({"routing.share": 2}, "^routing.share: .*less than or equal to 1"),
        ({"demand.random.3.vehicles": 1}, "no table or list entry"),
        ({"a..b": 1}, "not a key"),
        ({"format_version": 2}, "needs a newer phasepath"),
    ],
)
def test_a_faulty_override_is_not_blamed_on_the_file(study, overrides, message):
    with pytest.raises(InputError, match=message):
        load_experiment(study, overrides)


def test_a_faulty_target_is_explained(study):
    study.with_name("map.osm").touch()
    study.with_name("plan.toml").write_text("grid = { columns = 1, rows = 1 }")
    for target, message in [
        ("pasadina", 'Did you mean "pasadena"'),
        (study.with_name("experimnt.toml"), r'Did you mean "experiment\.toml"'),
        (study.with_name("map.osm"), "network import"),
        (study.with_name("plan.toml"), "is a street plan"),
    ]:
        with pytest.raises(InputError, match=message):
            load_experiment(target)
