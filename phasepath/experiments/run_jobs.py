"""The jobs that workers do for a run. Each takes a `Progress` as its last argument."""

from pathlib import Path
from tempfile import TemporaryDirectory

from phasepath.bridge.launch import open_simulation
from phasepath.bridge.setup import set_up
from phasepath.configs.schema import Experiment
from phasepath.experiments.prints import kept_prints
from phasepath.plurals import counted
from phasepath.workers.worker import Progress


def simulate_into(experiment: Experiment, folder: Path, progress: Progress) -> None:
    with kept_prints(folder):
        step_through(experiment, folder, progress)


def step_through(experiment: Experiment, folder: Path, progress: Progress) -> None:
    with open_simulation(experiment, folder, lambda: progress(None)) as simulation:
        begin_s, end_s = simulation.begin_s, simulation.end_s
        while not simulation.done:
            progress(None if end_s is None else (simulation.time - begin_s) / (end_s - begin_s))
            simulation.step()


def input_files(experiment: Experiment, progress: Progress) -> list[Path]:
    return set_up(experiment).input_files


def try_out(experiment: Experiment, seconds: int, progress: Progress) -> list[str]:
    """Run the first seconds, and describe what was loaded."""
    with (
        TemporaryDirectory() as folder,
        open_simulation(experiment, Path(folder), lambda: progress(None)) as simulation,
    ):
        while not simulation.done and simulation.time < simulation.begin_s + seconds:
            simulation.step()
        network, signals = simulation.network, simulation.signals
    end = "until all have arrived" if simulation.end_s is None else f"to {simulation.end_s:g} s"
    lines = [
        f"{counted(len(network.links), 'link')} and {counted(len(network.signals), 'signal')}, "
        f"from {simulation.begin_s:g} s {end}"
    ]
    for name in network.signals:
        description = "left to SUMO"
        if signal := signals.get(name):
            description = counted(len(signal.phases), "phase")
            description += f", {counted(len(signal.movements), 'movement')}"
            if signal.crossings:
                description += f", {counted(len(signal.crossings), 'crossing')}"
        lines.append(f"signal {name}: {description}")
    return [*lines, *simulation._input_notes]
