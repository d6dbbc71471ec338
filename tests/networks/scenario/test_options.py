"""SUMO's options: each is in one class, and the classes hold in real runs."""

import filecmp
from collections import Counter

import pytest

from phasepath import InputError
from phasepath.bridge.inputs import inputs_of
from phasepath.bridge.setup import set_up
from phasepath.configs.loader import load_experiment
from phasepath.files.xml import read_tree
from phasepath.installation import run_program
from phasepath.networks.scenario.options import option_classes
from tests.runs import CROSS_TRAFFIC, CROSSINGS, plain_trips, run_here, scenario

WALKERS = """<personFlow id="p" begin="0" end="20" period="7" departPos="185">
    <walk from="bottom0A0" to="A0top0" arrivalPos="5"/></personFlow>"""
# A value other than the default, where the option's type does not suggest one.
ODD_VALUES = {
    "aggregate-warnings": "0",
    "device.emissions.begin": "30",
    "device.emissions.period": "7",
    "device.fcd.begin": "30",
    "device.fcd.period": "7",
    "fcd-output.attributes": "x",
    "fcd-output.filter-shapes": "square",
    "language": "de",
    "output-prefix": "a",
    "output-suffix": "b",
    "output.format": "csv",
    "precision": "0",
    "save-state.times": "20",
}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Each option's element in the template that the installed SUMO writes."""
    folder = tmp_path_factory.mktemp("template")
    run_program("sumo", ["--save-template", "all.xml"], cwd=folder, about="options")
    return {option.tag: option for topic in read_tree(folder / "all.xml") for option in topic}


def odd_value(option):
    if option.tag in ODD_VALUES:
        return ODD_VALUES[option.tag]
    by_type = {
        "BOOL": "true" if option.get("value") == "false" else "false",
        "FILE": f"{option.tag}.xml",
        "FLOAT": "0.5",
        "INT": "3",
        "TIME": "7",
    }
    return by_type.get(option.get("type"))


def test_every_option_of_the_installed_sumo_is_in_exactly_one_class(installed):
    classed = Counter(name for names in option_classes().values() for name in names)
    assert installed.keys() - classed.keys() == set(), "Add these to option_classes.toml."
    assert classed.keys() - installed.keys() == set(), "SUMO no longer has these."
    assert [name for name, count in classed.items() if count > 1] == []


def test_no_file_that_an_option_names_escapes_the_runs_folder(installed):
    files = {name for name, option in installed.items() if option.get("type") == "FILE"}
    classes = option_classes()
    assert files - classes["inputs"] - classes["outputs"] - classes["dropped"] == set()


def test_outputs_and_overridden_options_change_no_byte_of_the_results(installed, tmp_path):
    kinds = ("outputs", "output_settings", "dropped", "records", "trajectories")
    names = {name for kind in kinds for name in option_classes()[kind]}
    odd = {name: value for name in sorted(names) if (value := odd_value(installed[name]))}
    # SUMO refuses these together with others of the list.
    for name in ("save-state.files", "vehroute-output.dua", "fcd-output.utm", "bt-output"):
        del odd[name]
    assert len(odd) > 150
    plain, other = (
        run_here(
            scenario(tmp_path / name, WALKERS + CROSS_TRAFFIC, *CROSSINGS, end=70, **options),
            tmp_path / name / "run",
            settings={"logs.trajectories": True},
        )
        for name, options in {"plain": {}, "odd": odd}.items()
    )
    files = ["summary.json", *(file.name for file in plain.folder.glob("*.csv"))]
    assert {"persons.csv", "trajectories.csv"} <= set(files)
    assert filecmp.cmpfiles(plain.folder, other.folder, files, shallow=False)[0] == files
    assert "<personinfo " in (other.folder / "personinfo-output.xml").read_text()
    assert ' x="' in (other.folder / "fcd-output.xml").read_text()
    assert "only one fcd-output" in other.warnings[0]


def test_two_outputs_of_one_name_are_both_kept(tmp_path):
    asked = {"summary_output": "a/out.xml", "queue_output": "b/out.xml"}
    run = run_here(scenario(tmp_path, CROSS_TRAFFIC, end=10, **asked), tmp_path / "run")
    roots = {read_tree(run.folder / name).tag for name in ("out.xml", "2-out.xml")}
    assert roots == {"summary", "queue-export"}


@pytest.mark.parametrize(("device", "share"), [("btsender", 0.5), ("emissions", 0), ("fcd", 0)])
def test_an_overridden_device_changes_no_trip_in_one_run_or_the_next(device, share, tmp_path):
    shares = {f"device.{device}.probability": share, "device.friction.probability": 0.5}
    config = scenario(tmp_path, CROSS_TRAFFIC, end=60, **shares)
    plain = {name: float(trip["timeLoss"]) for name, trip in plain_trips(config, tmp_path).items()}
    for name in ("first", "second"):
        trips = run_here(config, tmp_path / name, settings={"logs.trajectories": True}).trips
        assert dict(zip(trips.vehicle, trips.time_loss_s, strict=True)) == plain


def test_environment_variables_count_as_in_plain_sumo(tmp_path, monkeypatch):
    config = scenario(tmp_path, CROSS_TRAFFIC, end="0:${MINUTES}:00", scale="${LOAD}")
    fingerprints = set()
    for minutes in (1, 2):
        monkeypatch.setenv("MINUTES", str(minutes))
        monkeypatch.setenv("LOAD", "0.5")
        run = run_here(config, tmp_path / str(minutes))
        assert run.manifest["ended_s"] == 60 * minutes
        assert set(run.trips.vehicle) == set(plain_trips(config, tmp_path))
        fingerprints.add(inputs_of(set_up(load_experiment(config))).fingerprint())
    assert len(fingerprints) == 2  # A study does not take the runs of one for the other.
    monkeypatch.delenv("LOAD")
    with pytest.raises(InputError, match=r"scale: \$\{LOAD\} is empty"):
        run_here(config, tmp_path / "unset")


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_limit_on_teleports_ends_the_run_where_plain_sumo_ends(backend, tmp_path):
    config = scenario(tmp_path, CROSS_TRAFFIC, end=300, max_num_teleports=1, time_to_teleport=8)
    plain = plain_trips(config, tmp_path, "--statistic-output=statistics.xml")
    ended_s = float(read_tree(tmp_path / "statistics.xml").find("performance").get("end"))
    run = run_here(config, tmp_path / "run", backend=backend)
    assert run.manifest["ended_s"] == ended_s < 100
    assert sorted(run.trips.time_loss_s) == sorted(float(t["timeLoss"]) for t in plain.values())
    assert "max-num-teleports allows only 1 teleport." in run.warnings[0]


@pytest.mark.parametrize(
    "options",
    [
        {"mesosim": "true"},
        {"meso-ltm": "true"},
        {"mesosim": "true", "meso-junction-control": "true"},
        {"mesosim": "true", "meso-junction-control.limited": "true"},
    ],
    ids=" ".join,
)
def test_the_mesoscopic_model_warns_exactly_if_vehicles_pass_a_red_light(options, tmp_path):
    red = f'<tlLogic id="A0" programID="r" type="static"><phase duration="99" state="{"r" * 12}"/>'
    config = scenario(tmp_path, CROSS_TRAFFIC, additional=f"{red}</tlLogic>", end=90, **options)
    run = run_here(config, tmp_path / "run")
    has_warned = any("ignore the signals" in warning for warning in run.warnings)
    assert has_warned == run.summary["signals_ignored"] == (run.summary["vehicles_arrived"] > 0)
    assert run.detectors.longest_wait_s.isna().all()
    assert run.summary["collisions"] is None


def test_a_mesoscopic_run_closes_no_bike_lane_for_the_next_run(tmp_path):
    run_here(scenario(tmp_path / "meso", CROSS_TRAFFIC, end=5, mesosim="true"), tmp_path / "first")
    cyclist = '<vType id="b" vClass="bicycle"/>'
    cyclist += '<trip id="v" type="b" depart="0" from="top0A0" to="top0A0"/>'
    config = scenario(tmp_path / "micro", cyclist, "--bikelanes.guess")
    duration_s = float(plain_trips(config, tmp_path)["v"]["duration"])
    assert list(run_here(config, tmp_path / "second").trips.duration_s) == [duration_s]
