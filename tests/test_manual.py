"""The Python in the manual and in `examples/` runs, and the manual's links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import phasepath
from phasepath.bridge.setup import set_up
from phasepath.cli.main import app
from phasepath.configs.loader import bundled_experiments, load_experiment, parse_settings
from tests.runs import flow, grid, run_here, scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Whole hours on many seeds would take minutes.
SHORTER = """
import phasepath
whole = phasepath.compare
phasepath.compare = lambda *a, **k: whole(*a, **k | dict(end=30, seeds=[2], report=False))
"""
CHECK_PLUGINS = """
for plugin in list(globals().values()):
    if isinstance(plugin, type) and plugin.__module__ == "__main__":
        is_router = issubclass(plugin, phasepath.Router)
        (phasepath.check_router if is_router else phasepath.check_controller)(plugin)
"""


def blocks_of(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "pages",
    [
        ["README.md", "docs/scenarios.md", "docs/replay.md"],
        ["docs/writing-controllers.md", "docs/studies.md"],
        ["docs/writing-routers.md", "docs/hyperpaths.md", "docs/network-controllers.md"],
    ],
    ids=" ".join,
)
def test_the_code_runs_and_its_plugins_pass_the_checker(pages, tmp_path):
    blocks = [block for page in pages for block in blocks_of(page)]
    (tmp_path / "mine.py").write_text(blocks[0], "utf-8")
    (tmp_path / "script.py").write_text("\n".join([SHORTER, *blocks, CHECK_PLUGINS]), "utf-8")
    python("script.py", cwd=tmp_path)


def test_the_speed_advisory_saves_stops(tmp_path):
    (tmp_path / "advisory.py").write_text(blocks_of("docs/porting.md")[0], "utf-8")
    config = scenario(tmp_path, flow("f", "left0A0", "A0right0", 13), end=300)
    plain = run_here(config, tmp_path / "plain")
    advised = run_here(config, tmp_path / "run", controller=f"{tmp_path}/advisory.py:SpeedAdvisory")
    assert advised.signals.equals(plain.signals)
    assert advised.summary["mean_stops"] < 0.75 * plain.summary["mean_stops"]
    assert advised.summary["vehicles_advised"] > 0 == advised.summary["emergency_stops"]


def commands_in(text):
    """The commands in any fence, but not their synopses, and those with a flag in running text."""
    fenced = "".join(re.findall(r"```.*?\n(.*?)```", text, re.DOTALL)).replace("\\\n", "")
    lines = re.findall(r"^ *(?:\$ )?phasepath +((?!.*\[--)\w.*)", fenced, re.MULTILINE)
    return lines + re.findall(r"`phasepath ([a-z]+ [^`]+ --[^`]+)`", text)


@pytest.mark.parametrize("language", ["", "sh", "console"])
def test_commands_are_found_in_fences_of_any_language(language):
    block = f"```{language}\nphasepath list\n$ phasepath run a \\\n--gui\n```\n"
    text = f"```toml\nx = 1\n```\nphasepath runs things.\n{block}"
    assert commands_in(text) == ["list", "run a --gui"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_parses_and_sets_keys_that_exist(page):
    for line in commands_in(page.read_text("utf-8")):
        words, command = shlex.split(line, comments=True), typer.main.get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        given = command.make_context(line, words).params
        if given.get("target") in bundled_experiments():
            load_experiment(given["target"], parse_settings(given.get("settings") or ()))


def test_the_tutorial_can_be_followed(tmp_path, monkeypatch, capsys):
    pictures = runpy.run_path(ROOT / "docs" / "tools" / "tutorial_pictures.py")
    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    short = re.sub(r"(end[ =])\d+", r"\g<1>60", tutorial)
    short = re.sub(r"--seeds \d+", "--seeds 1 --jobs 1", short)
    short = re.sub(r"seeds=\d+", "seeds=1, jobs=1, report=False", short)
    monkeypatch.chdir(tmp_path)

    def run_command(words):
        assert words[0] == "phasepath"
        assert not app(words[1:], standalone_mode=False)

    pictures["follow"](short, run_command)
    assert "mine.py:Busiest passes" in capsys.readouterr().out
    assert "Busiest" in Path("results/study/report.html").read_text("utf-8")
    assert [len(phasepath.open_study(f).failed) for f in Path("results").glob("*study")] == [0, 0]
    assert [file for file in pictures["PICTURES"].values() if not Path(file).exists()] == []
    assert set(re.findall(r"\(images/(.*?)\)", tutorial)) == pictures["PICTURES"].keys()


def test_the_experiment_files_of_the_how_tos_are_accepted(tmp_path):
    whole, incident = blocks_of("docs/scenarios.md", "toml")
    grid(tmp_path, size=2).rename(tmp_path / "city.net.xml")
    for name in ("cars", "buses"):
        (tmp_path / f"{name}.rou.xml").write_text("<routes/>")
    start = 'scenario.streets = "grid10x3"\ndemand.random.vehicles = 1\n'
    texts = [whole.replace("J12", "A0").replace("J14", "B1"), start + incident]
    for text in [*texts, start + blocks_of("docs/mdp.md", "toml")[0]]:
        (tmp_path / "experiment.toml").write_text(text)
        assert set_up(load_experiment(tmp_path)).warnings == ()


def test_bus_priority_cuts_the_wait_of_buses(tmp_path):
    study = phasepath.compare(
        ROOT / "examples" / "bus_priority", end=500, seeds=1, report=False, out=tmp_path / "study"
    )
    usual, _, early = (study.run(v.strategy).trips for v in study.design.variants)
    assert early.query("type == 'bus'").waiting_s.sum() < (
        0.7 * usual.query("type == 'bus'").waiting_s.sum()
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_names_a_file_and_a_heading(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for file, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert heading in slugs, f"{file}#{heading}"
