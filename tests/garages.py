"""Small runs with garages, and what must hold in every run that has any."""

from tests.runs import flow, run_here, scenario

EAST = "east", "left0A0", "B0right0", 5, 150
"""A flow of 30 cars whose trips end 200 m beyond B0."""


def town(folder, routes=None, size=2):
    routes = flow(*EAST) if routes is None else routes
    return scenario(folder, routes, size=size, time_to_teleport=-1)


def garage(junction, capacity, **keys):
    return {"name": junction, "junction": junction, "capacity": capacity, **keys}


def parked(config, garages, routing="native", settings=(), name="run", out=None, **keys):
    settings = {"parking": {"garages": garages, **keys}, **dict(settings)}
    return run_here(config, (out or config.parent) / name, routing=routing, settings=settings)


def assert_sound(run, finished=True):
    """Check the parking logs against each other, and against where SUMO says that trips ended."""
    drivers, states, attempts = map(run.table, ("parking", "garages", "failed_attempts"))
    ends = run.table("geometry").set_index("link").end
    arrived = run.trips.query("status == 'arrived'").merge(drivers, on="vehicle")
    assert (states.occupied <= states.capacity).all()
    for given in run.manifest["config"]["parking"]["garages"]:
        own, name = (
            drivers[drivers.garage == given["name"]].dropna(subset="parked_s"),
            given["name"],
        )
        assert sorted(own.occupied) == list(range(given["occupied"], given["occupied"] + len(own)))
        for _, state in states[states.garage == name].iterrows():
            assert state.occupied == given["occupied"] + (own.parked_s <= state.time_s).sum()
        links = arrived[arrived.garage == name].destination_x
        assert (links.isin(given["link"]) | (links.map(ends) == given["junction"])).all()
        if len(failed_s := attempts[attempts.garage == name].time_s):
            assert given["occupied"] + (own.parked_s <= failed_s.min()).sum() == given["capacity"]
    assert drivers.failed_attempts.sum() == len(attempts) == run.summary["failed_attempts"]
    assert run.summary["routes_refused"] == run.summary["emergency_stops"] == 0
    if finished:
        assert set(drivers.status) == {"parked"}
        assert len(arrived) == len(drivers)
        assert not run.warnings
