"""The counts that a summary lacks if it was stored before they were added.

Such a run kept them only in its warnings. The words here are those of the stored files, so they
do not change with today's messages.
"""

import re

from phasepath.analysis.run_results import RunResults

_STORED_WORDS = {
    "sumo_errors": r"SUMO reported (\d+) errors and went on",
    "vehicles_unrecorded": r"SUMO kept no trip record of (\d+) vehicles",
    "departures_unsorted": r"SUMO ignored (\d+) vehicles or flows",
    "closures_unseen": r"A rerouter closes .* routers do not see closed links",
    "controller_idle": r"The network has no signal with two phases",
}


def missing_counts(run: RunResults) -> dict[str, int]:
    """The keys from which caveats are made, for a run whose summary does not have them."""
    if "collision_teleports" in run.summary:
        return {}
    # By default, SUMO ends each collision with a teleport.
    counts = {"collision_teleports": min(run.summary["collisions"], run.summary["teleports"])}
    for key, words in _STORED_WORDS.items():
        found = next(filter(None, (re.match(words, warning) for warning in run.warnings)), None)
        if found:
            counts[key] = int(found[1]) if found.groups() else True
    return counts
