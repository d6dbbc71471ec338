"""`signals.csv` and `trajectories.csv`: SUMO's own record of what happened each second."""

from pathlib import Path

from phasepath.files.csv import row_writer
from phasepath.files.xml import stream
from phasepath.networks.roads import link_of


def write_signals(folder: Path, record: Path) -> None:
    shown: dict[str, str] = {}
    with row_writer(folder / "signals.csv", ("time_s", "signal", "state")) as write:
        for _, given in stream(record, {"tlsState"}) if record.exists() else ():
            if shown.get(given["id"]) != given["state"]:
                shown[given["id"]] = given["state"]
                write((float(given["time"]), given["id"], given["state"]))


def write_trajectories(folder: Path, record: Path) -> None:
    columns = ("time_s", "vehicle", "link", "position_m", "speed_mps")
    time_s = 0.0
    with row_writer(folder / "trajectories.csv", columns) as write:
        for tag, given in stream(record, {"timestep", "vehicle"}):
            if tag == "timestep":
                time_s = float(given["time"])
                continue
            link = given.get("edge") or link_of(given["lane"])
            write((time_s, given["id"], link, float(given["pos"]), float(given["speed"])))
