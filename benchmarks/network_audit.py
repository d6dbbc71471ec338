"""An erratic controller, and the audit of what SUMO showed in a run of the benchmark."""

import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

from network_suite import BuiltNetwork
from network_tables import OWN

import phasepath

sys.path.append(str(Path(__file__).parents[1]))
from tests import audit

ERRATIC = f"{__file__}:Erratic"
AUDIT_S = 400
_read_rules = cache(audit.read_rules)


class Erratic(phasepath.Controller):
    """Ask for any phase, and for another one at any moment."""

    restlessness: float = 0.3  # The chance, each second, of drawing a new phase.

    def decide(self, signal: phasepath.Signal) -> int:
        if signal.rng.random() < self.restlessness:
            return int(signal.rng.integers(len(signal.phases)))
        return signal.phase


def audit_run(network: BuiltNetwork, run: phasepath.Run) -> list[str]:
    """A line for each check that a run fails, with the count of faults and an example."""
    files = network.files
    additional = tuple(network.folder / file for file in files.additional)
    rules = _read_rules(network.folder / files.net, additional)
    checks = audit.FIELD if run.manifest["controller"] == OWN else audit.STRICT
    min_green_s = run.manifest["config"]["safety"]["min_green_s"]
    timelines = {name: shown for name, shown in audit.timelines(run).items() if name in rules}
    if not any(len(timeline) > 1 for timeline in timelines.values()):
        return ["No signal changed, so there was nothing to audit."]
    found = defaultdict(list)
    for signal, timeline in timelines.items():
        for check in checks:
            faults = audit.faults(
                rules[signal], timeline, min_green_s, checks=[check], step_s=files.step_s
            )
            found[check] += [f'signal "{signal}", {fault}' for fault in faults]
    return [f"{len(faults)} faults, such as {faults[0]}" for faults in found.values() if faults]
