"""Tables, words and the page, on copies of one real run whose summaries are rewritten."""

import csv
import shlex
from html.parser import HTMLParser

import pytest
from scipy import stats
from typer.testing import CliRunner

import phasepath
from phasepath import InputError
from phasepath.analysis.design import TABLES
from phasepath.analysis.report.free_flow import free_flow_note
from phasepath.cli.main import app
from tests.analysis.copies import FORMULA, SCRIPT
from tests.runs import CROSS_TRAFFIC, RIGHT_ON_RED, flow, run_here, scenario

# Those that any study has, unlike the figures of deadlock.
FIGURES = ("ranking", "delays", "mfd", "queues", "delay_map", "response", "timeline", "time_space")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_pairing_finds_a_difference_that_the_seeds_spread_would_hide(study_of):
    base, fast, same = [40, 60, 50, 70], [36, 55, 46, 65], [45, 54, 53, 66]
    study = study_of({"base": base, "fast": fast, "same": same, "twin": base})
    table = study.comparison.set_index("strategy")
    assert table.verdict.to_dict() == {
        "fast": "better",
        "same": "not significant",
        "base": "baseline",
        "twin": "identical",
    }
    assert table.p_value["fast"] == pytest.approx(3 * stats.ttest_rel(fast, base).pvalue)
    assert study.conclusion.startswith("fast cuts mean delay by 8% against base.")
    assert "Its lead over same is not significant." in study.conclusion


def test_a_tie_is_not_called_a_lead(study_of):
    study = study_of({"base": [40, 60, 50], "twin": [40, 60, 50], "slow": [80, 101, 90]})
    assert "twin gave the same result. Its lead over slow is significant." in study.conclusion


def test_each_demand_level_has_its_own_ranking(study_of):
    study = study_of(
        {("a", 1): [20, 21, 22], ("b", 1): [30, 31, 32.1], ("a", 2): [90, 91, 92]}
        | {("b", 2): [70, 71, 72.1]}
    )
    rows = study.comparison[["strategy", "rank", "verdict"]].to_numpy().tolist()
    assert rows == [
        ["a", 1, "baseline"],
        ["b", 2, "worse"],
        ["b", 1, "better"],
        ["a", 2, "baseline"],
    ]
    assert study.conclusion.startswith("b cuts mean delay by 22% against a, in 1 of 2 conditions.")
    assert list(study.capacity.pool) == ["a", "b"]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ([30], "one seed cannot tell that from noise"),
        ([45, 50], "its lead over base is not significant"),
        ([70, 80], "No strategy is significantly better than base"),
        ([10, "It crashed."], "Runs failed, which leaves a strategy without a rank: b (1 of 2)"),
        ([{"gridlocked": True}, 10], "Runs gridlocked"),
        ([{"teleports": 4}, 10], "teleported stuck vehicles, which hides delay: b (4 in all)"),
        ([{"emergency_stops": 2}, 10], "Vehicles made emergency stops: b (2 in all)"),
        ([{"stopped_early": True, "mean_delay_s": 1}, 10], "Only base has a rank"),
        ([{"signals_ignored": True}, 10], "Vehicles ignored the signals"),
        ([{"vehicles_not_inserted": 50}, 10], "Vehicles never got in"),
        ([{"routes_refused": 7}, 10], "kept their old ones: b (7 in all)"),
    ],
)
def test_doubts_are_said_in_words(study_of, other, words):
    assert words in study_of({"base": [50, 60][: len(other)], "b": other}).conclusion


@pytest.mark.parametrize(
    ("routes", "options", "words"),
    [
        (
            flow("late", "left0A0", "A0right0", 5, begin=20) + CROSS_TRAFFIC,
            (),
            "SUMO left vehicles out of the figures",
        ),
        (
            '<vType id="DEFAULT_VEHTYPE"><param key="has.tripinfo.device" value="false"/></vType>'
            + CROSS_TRAFFIC,
            (),
            "SUMO left vehicles out of the figures",
        ),
        (CROSS_TRAFFIC, ("--tls.unset=A0", RIGHT_ON_RED), "the controller did nothing"),
    ],
    ids=["unsorted", "unrecorded", "no signal"],
)
def test_the_conclusion_repeats_the_warnings_of_the_runs(tmp_path, routes, options, words):
    target = scenario(tmp_path, routes, *options, end=60)
    run = run_here(target, tmp_path / "run", controller="actuated")
    assert words in phasepath.open_study(run.folder).conclusion


def test_the_conclusion_repeats_sumos_errors_and_closed_links(tmp_path):
    closed = '<interval begin="0" end="9"><closingReroute id="A0left0"/></interval>'
    rerouter = f'<rerouter id="works" edges="right0A0">{closed}</rerouter>'
    options = {"end": 30, "collision.action": "explode"}
    target = scenario(tmp_path, CROSS_TRAFFIC, additional=rerouter, **options)
    run = run_here(target, tmp_path / "run", routing="shortest_path")
    conclusion = phasepath.open_study(run.folder).conclusion
    assert "SUMO reported errors" in conclusion
    assert "The scenario closes links" in conclusion


def test_extra_summary_keys_get_statistics_and_can_be_ranked_by(study_of):
    study = study_of({"a": [{"cruising_s": 9}, {"cruising_s": 7}], "b": [{"cruising_s": 2}] * 2})
    ranked = study.with_options(metric="cruising_s").comparison
    assert ranked[["strategy", "cruising_s"]].to_numpy().tolist() == [["b", 2], ["a", 8]]


def test_a_change_from_a_baseline_below_zero_keeps_the_sign_of_the_difference(study_of):
    study = study_of({"a": [{"gain": -10}] * 2, "b": [{"gain": -5}] * 2})
    table = study.with_options(metric="gain").comparison.set_index("strategy")
    assert (table.difference["b"], table.change_pct["b"]) == (5, 50)


def test_the_page_needs_no_other_file_and_names_stay_text(study_of):
    delays = {(SCRIPT, 1): [50, 52], (FORMULA, 1): [20, 21], (SCRIPT, 2): [80, 85]}
    study = study_of(delays | {(FORMULA, 2): [40, f"{FORMULA} <img src=x>"]})
    result = CliRunner().invoke(app, ["report", str(study.folder)], catch_exceptions=False)
    assert result.exit_code == 0
    assert FORMULA in result.stdout
    page = Page(study.folder / "report.html")
    assert SCRIPT in page.text
    assert "<img src=x>" in page.text
    assert "phasepath mfd" in page.text
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    sources = [given["src"] for _, given in page.tags if "src" in given]
    assert [source[:22] for source in sources] == ["data:image/png;base64,"] * len(FIGURES)
    files = {path.name for path in (study.folder / "figures").iterdir()}
    assert files == {f"{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")}
    for name in TABLES:
        with (study.folder / f"{name}.csv").open(encoding="utf-8") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert f"'{FORMULA}" in cells
        assert not [cell for cell in cells if cell.startswith("=")]


def test_a_diagram_with_only_its_free_flow_branch_gets_the_command_for_a_whole_one(study_of, run):
    sentence, command = free_flow_note(study_of({"native": [10, 11]}))
    assert "has only the free-flow branch" in sentence
    target = run.folder.parent / "grid.sumocfg"
    assert shlex.split(command.command) == [
        "phasepath",
        "mfd",
        str(target),
        "--controller",
        "native",
    ]


def test_a_study_in_which_every_run_failed_still_has_a_report(study_of):
    study = study_of({"a": ["No licence."], "b": ["No licence."]})
    study.write_tables()
    text = Page(study.write_report()).text
    assert "No strategy finished all its runs" in text
    assert "No licence." in text


def test_a_single_run_without_signals_has_a_report(tmp_path):
    (tmp_path / "streets.toml").write_text(
        "grid = { columns = 1, rows = 1 }\ncontrol.default = 'priority'"
    )
    (tmp_path / "experiment.toml").write_text(
        'scenario.streets = "streets.toml"\ndemand.random.rate_vph = 600'
    )
    run = run_here(tmp_path, tmp_path / "run", end=120)
    study = phasepath.open_study(run.folder)
    study.write_tables()
    text = Page(study.write_report()).text
    assert f"native gives a mean delay of {run.summary['mean_delay_s']:.2f} s" in text
    assert "Signals" not in text
    with pytest.raises(InputError, match='no data for the figure "timeline"'):
        study.figure("timeline")
