import re
from datetime import timedelta
from pathlib import Path

import pytest

from tests.routing.signal_delays.test_event_logs import SEVEN, events, text

PAGE = Path(__file__).parents[2] / "docs" / "solvers.md"


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for days, name in enumerate(("monday", "tuesday")):
        (tmp_path / f"{name}.csv").write_text(text(events(SEVEN + timedelta(days=days))))
    names = {}
    for code in re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        exec(code, names)
    # One of the two phases is green but for two changes of 5 s in each minute.
    assert names["probes"].time_s.mean() == pytest.approx(20 + 2 * 15 / 60)
    assert names["found"].unfinished == 0
