import random
import re

import pytest

from phasepath.installation import run_program
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.unsorted import unsorted_departures
from tests.runs import grid

WAY = 'from="left0A0" to="A0right0"'
KINDS = [
    '<trip id="{id}" depart="0:0:{time}" {way}/>',
    '<trip id="{id}" depart="{time}" line="7" {way}/>',
    '<trip id="{id}" depart="triggered" {way}/>',
    '<person id="{id}" depart="{time}"><walk {way}/></person>',
    '<flow id="{id}" begin="{time}" end="90" period="40" {way}/>',
    '<flow id="{id}" end="90" period="40" {way}/>',
    '<personFlow id="{id}" begin="{time}" end="90" number="1"><walk {way}/></personFlow>',
    '<interval begin="{time}" end="90"><flow id="{id}" number="1" {way}/></interval>',
]


@pytest.mark.parametrize(("begin_s", "route_steps"), [(0, 200), (20, 200), (0, 0)])
def test_they_are_those_that_plain_sumo_says_it_ignores(begin_s, route_steps, tmp_path):
    rng, files, early = random.Random(begin_s), [], set()
    for file in range(40):
        entries = []
        for place in range(5):
            kind, name, time_s = rng.choice(KINDS), f"{file}-{place}", rng.randrange(60)
            entries.append(kind.format(id=name, time=time_s, way=WAY))
            if ("depart=" in kind or 'number="1"' in kind) and time_s < begin_s:
                early.add(name)  # It was not due, although SUMO names it.
        files.append(tmp_path / f"{file}.rou.xml")
        files[-1].write_text(f"<routes>{''.join(entries)}</routes>")
    options = {"begin": str(begin_s), "end": "100", "route-steps": str(route_steps)}
    arguments = ["-n", grid(tmp_path), "-r", ",".join(map(str, files))]
    arguments += [f"--{name}={value}" for name, value in options.items()]
    said = run_program("sumo", arguments, cwd=tmp_path, about="plain sumo")
    ignored = set(re.findall("ignoring '(.*)'", said)) - early
    assert (len(ignored) > 20) == (route_steps > 0)
    found = unsorted_departures(Scenario(arguments[1], tuple(files), options=options), 100)
    assert set(found) == ignored
