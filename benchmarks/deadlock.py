"""Deadlock avoidance: the DLA model on the paper's grid, turn rules, and the cost of the logs.

python benchmarks/deadlock.py model
python benchmarks/deadlock.py rules [TARGET ...]
python benchmarks/deadlock.py logs [TARGET]
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import phasepath
from phasepath.bridge.logs.deadlock import DeadlockLog
from phasepath.configs.loader import load_experiment
from phasepath.networks.roads import Network, read_network
from phasepath.networks.scenario.prepare import scenario_of
from phasepath.routing.deadlock.dla import Model, Road, best_share
from phasepath.routing.deadlock.rule import derived_rule, odd_even_rule
from phasepath.routing.deadlock.streets import streets_of

PER_STEP = 3600  # The paper's unit of time is taken as a second.


def network_of(target: str) -> Network:
    return read_network(scenario_of(load_experiment(target)).net)


def model() -> None:
    """Tables 5.2 and 5.3 of Chai (2019). Link times, and which link has 5 or 10, are assumed."""
    corners = {"1": (0, 200), "2": (200, 200), "3": (0, 0), "4": (200, 0)}
    cycle = list(itertools.pairwise("13421"))
    roads = [Road(a, b, 1, 2, 5 * PER_STEP) for a, b in cycle]
    roads += [Road(b, a, 2, 4, 10 * PER_STEP) for a, b in cycle]
    options = {"departures_s": 5, "step_s": 1, "horizon_s": 40, "arrivals_vph": 2 * PER_STEP}
    for demand, vehicles in (("High", 30), ("Low", 15)):
        trips = {("1", "4"): vehicles, ("4", "1"): vehicles, ("2", "3"): 15, ("3", "2"): 15}
        sweep = best_share(Model.from_roads(corners, roads, trips, **options), iterations=2000)
        print(f"{demand} demand: the best share is {sweep.best.share:g}")
        print(sweep.table.round(4).to_string(index=False), end="\n\n")


def rules(*targets: str) -> None:
    print("Forbidden turns leave out U-turns. Pairs are of junctions that have a route.")
    for target in targets or ("grid-deadlock", "pasadena", "grid10x3", "state-college"):
        streets = streets_of(network_of(target))
        turns = streets.graph.permitted & ~streets.u_turn
        plain, derived = odd_even_rule(streets), derived_rule(streets)
        print(f"{Path(target).stem}: {turns.sum():,} turns, {plain.whole.pairs:,} pairs")
        for name, rule in (("odd_even", plain), ("derived", derived)):
            forbidden = (rule.forbidden & turns).sum()
            print(f"  {name}: {forbidden:,} forbidden, {rule.unjoined_count:,} pairs not joined")


def logs(target: str = "grid-deadlock") -> None:
    """Write a run's two deadlock logs again, from its queues."""
    network = network_of(target)
    with tempfile.TemporaryDirectory() as folder:
        run = phasepath.run(target, seed=1, out=Path(folder, "run"))
        rows = run.links.merge(run.network[["time_s", "duration_s"]]).set_index("link")
        queues = {
            time_s: (own["waiting_s"] / own["duration_s"]).to_dict()
            for time_s, own in rows.groupby("time_s")
        }
        started = time.process_time()
        with DeadlockLog(network, 0.25).writing(Path(folder)) as add:
            for time_s, queue_veh in queues.items():
                add(time_s, queue_veh)
        spent_s, sumo_s = time.process_time() - started, run.manifest["sumo_s"]
    print(f"{target}: {1000 * spent_s:.0f} ms, {spent_s / sumo_s:.2%} of {sumo_s:.1f} s in SUMO")


if __name__ == "__main__":
    {"model": model, "rules": rules, "logs": logs}[sys.argv[1]](*sys.argv[2:])
