"""Finding plugins, and setting their parameters."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pytest

from phasepath import Algorithm, Controller, InputError, PluginError
from phasepath.bridge.plugins.contracts import (
    BaseController,
    FixedController,
    Router,
    SumoController,
    SumoRouter,
)
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.plugins.parameters import checked, fields
from phasepath.bridge.plugins.registry import load_class, named, plugin_spec
from phasepath.configs.schema import Origin, PluginConfig
from phasepath.signals.plans import Plan
from phasepath.signals.sumo_logic import Logic
from tests.programs import EAST
from tests.runs import CROSS_TRAFFIC, run_here, scenario

SOURCE = """
from __future__ import annotations
from phasepath import Controller

class Mine(Controller):
    margin: float = 2.0

    def decide(self, signal):
        return 1 / 0 if signal.time == 7 else 0
"""


class Holds(Controller):
    margin: float = 2.0
    seen: list[int] = []  # noqa: RUF012
    table: ClassVar[int] = 1

    def decide(self, signal):
        return signal.phase


def make(name, **parameters):
    return plugin_spec(
        Controller, PluginConfig(name=name, **parameters), "controller", Origin()
    ).make()


def test_a_plugin_is_found_by_file_by_module_and_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "my_plugins.py").write_text(SOURCE)
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[phasepath.controllers]\nmine = my_plugins:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    for name in (f"{tmp_path}/my_plugins.py:Mine", "my_plugins:Mine", "mine"):
        assert make(name, margin="3").margin == 3.0


def test_an_edited_file_is_read_again(tmp_path):
    for margin in (1.0, 4.0):
        (tmp_path / "p.py").write_text(SOURCE.replace("2.0", str(margin)))
        assert make(f"{tmp_path}/p.py:Mine").margin == margin


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("max-presure", {}, r'controller\.name: no controller "max-presure"\. Did you mean "max_p'),
        ("no_such_module:X", {}, 'no module "no_such_module"'),
        ("phasepath.controllers.native:NativeControler", {}, 'Did you mean "NativeController"'),
        ("pathlib:Path", {}, "not a subclass of phasepath.Controller"),
        ("phasepath:Controller", {}, "does not define decide"),
        (Holds, {"margn": 1}, r'controller\.margn: no key "margn"\. Did you mean "margin"'),
        (Holds, {"margin": "wide"}, r"controller\.margin: should be a valid number"),
        (Holds, {"table": 2}, 'no key "table"'),
        ("native", {"x": 1}, "NativeController has no parameters"),
    ],
)
def test_a_mistake_names_its_key_and_the_nearest_spelling(name, parameters, message):
    with pytest.raises(InputError, match=message):
        make(name, **parameters)


def test_instances_share_no_state_however_the_class_is_written():
    class OwnInit(Holds):
        def __init__(self):
            super().__init__()
            self.double = 2 * self.margin

    @dataclass
    class Data(Controller):
        margin: float = 2.0
        seen: list[int] = field(default_factory=list)

        def decide(self, signal):
            return 0

    for plugin in (Holds, OwnInit, Data):
        make(plugin).seen.append(1)
        assert (make(plugin, margin=5).margin, make(plugin).seen) == (5, [])
    assert make(OwnInit, margin=5).double == 10


def test_an_error_inside_a_plugin_shows_its_traceback_the_signal_and_the_time(tmp_path):
    (tmp_path / "p.py").write_text(SOURCE)
    with pytest.raises(PluginError) as raised:
        run_here(
            scenario(tmp_path, CROSS_TRAFFIC), tmp_path / "r", controller=f"{tmp_path}/p.py:Mine"
        )
    text = str(raised.value)
    assert text.startswith('Mine failed at signal "A0", time 7 s.')
    assert 'p.py", line 9, in decide' in text
    assert text.count("File ") == 1


@pytest.mark.parametrize("answer", [None, -1, 2, 0.0, True, "0", [0]])
def test_an_answer_that_is_no_phase_is_an_error(answer, short, tmp_path):
    class Wrong(Controller):
        def decide(self, signal):
            return answer

    with pytest.raises(PluginError, match="a whole number from 0 to 1"):
        run_here(short, tmp_path / "run", controller=Wrong)


def throw(error):
    raise error


def plugin_that(method, answer):
    """The flag for a plugin, one of whose methods gives `answer()`."""
    base = {"decide": Controller, "plan": FixedController, "logic": SumoController}
    base |= {"route": Router, "finish": Router, "options": SumoRouter}
    needed = {"takes_over": {"decide": lambda *_: 0}, "finish": {"route": lambda *_: None}}
    methods = needed.get(method, {}) | {method: lambda *_: answer()}
    plugin = type("Odd", (base.get(method, Controller),), methods)
    return {"routing" if issubclass(plugin, Router) else "controller": plugin}


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("short"), CROSS_TRAFFIC, end=2)


@pytest.mark.parametrize(
    "method", ["takes_over", "decide", "plan", "logic", "route", "finish", "options"]
)
@pytest.mark.parametrize("error", [SystemExit, BaseException])
def test_whatever_any_method_raises_is_the_plugins_failure(method, error, short, tmp_path):
    with pytest.raises(PluginError, match=rf"(?s)^Odd failed .*{error.__name__}: mine$"):
        run_here(short, tmp_path / "run", **plugin_that(method, lambda: throw(error("mine"))))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("method", "answer"),
    [
        ("takes_over", None),
        ("logic", 3),
        ("logic", Logic("fixed", 5, 9)),
        ("logic", Logic("actuated", None, 9)),
        ("route", math.nan),
        ("route", (1 / 0 for _ in "a")),
        ("options", None),
        ("finish", 3),
        ("finish", Findings(None)),
        ("finish", Findings({"mine": "many"})),
        ("finish", Findings(warnings="not a list")),
        ("finish", Findings(tables={"mine": ["a", "b"]})),
        ("finish", Findings(tables={"mine": (1 / 0 for _ in "a")})),
    ],
)
def test_nonsense_from_any_method_is_the_plugins_failure(method, answer, short, tmp_path):
    with pytest.raises(PluginError, match=rf"^Odd(\.{method} returned| failed)"):
        run_here(short, tmp_path / "run", **plugin_that(method, lambda: answer))
    assert not list(tmp_path.iterdir())


def test_a_plan_needs_an_offset_that_is_a_number(short, tmp_path):
    with pytest.raises(InputError, match="offset is a number of seconds, not nan"):
        run_here(short, tmp_path, **plugin_that("plan", lambda: Plan((0, 1), (9, 9), math.nan)))


def test_a_fixed_controller_of_ones_own_is_never_asked_to_decide(short, tmp_path):
    class Mine(FixedController):
        def plan(self, signal):
            return Plan((1, 0), (9, 9))

        def decide(self, signal):
            raise NotImplementedError

    run = run_here(short, tmp_path / "run", controller=Mine)
    assert run.signals.state.tolist() == [EAST]


def test_findings_are_optional_and_may_hold_numpys_numbers(short, tmp_path):
    run_here(short, tmp_path / "none", **plugin_that("finish", lambda: None))
    findings = Findings({"count": np.int64(3), "mean": np.float32("nan")})
    summary = run_here(short, tmp_path / "run", **plugin_that("finish", lambda: findings)).summary
    assert (summary["count"], summary["mean"]) == (3, None)


def test_a_file_that_exits_when_loaded_is_named(tmp_path):
    (tmp_path / "p.py").write_text("import sys\nsys.exit(0)")
    with pytest.raises(InputError, match=r"(?s)p\.py could not be loaded.*line 2"):
        make(f"{tmp_path}/p.py:Mine")


def test_signals_can_have_controllers_of_their_own(tmp_path):
    config = scenario(
        tmp_path, '<trip id="v" depart="0" from="left0A0" to="A0B0"/>', size=2, end=60
    )
    own = {"A1": "native", "B0": {"name": "fixed_time", "greens_s": 10}}
    run = run_here(config, tmp_path / "run", controller={"name": Holds, "signals": own})
    second_change = run.signals.groupby("signal").time_s.agg(lambda times: [*times, 0][1])
    assert second_change.to_dict() == {"A0": 0, "A1": 42, "B0": 10, "B1": 0}
    with pytest.raises(InputError, match=r'no signal "a1"\. Did you mean "A1"'):
        run_here(config, tmp_path / "other", controller={"signals": {"a1": "native"}})


@pytest.mark.parametrize("kind", [BaseController, Router, Algorithm])
def test_no_built_in_takes_a_number_beyond_the_stated_limit(kind):
    taken = []
    for name in named(kind):
        plugin = load_class(kind, name)
        for key, number in itertools.product(fields(plugin), (10**9 + 1, -(10**9) - 1)):
            with suppress(InputError):
                if checked(plugin, {key: number}, str)[key] == number:
                    taken.append(f"{name}.{key}")
    assert not taken
