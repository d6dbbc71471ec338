"""The words on a dual ring's sheet: its streets, and the movements of each phase."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from phasepath.analysis.street_names import movement_names, streets_at
from phasepath.networks.roads import Network
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.optimization.genome.ring_ranges import RingRanges
from phasepath.signals.layout import Layout
from phasepath.signals.ring_sheets import NamedTiming


def named_timing(network: Network, ranges: RingRanges, timing: DualRingConfig) -> NamedTiming:
    """Movements that give way are in brackets. Several junctions are divided by semicolons."""
    movements: dict[int, list[str]] = {number: [] for number in timing.phases}
    streets: dict[int, list[str]] = {number: [] for number in timing.phases}
    for layout in ranges.layouts:
        names = movement_names(*_tables(network, layout))
        heads = {(m.from_link, m.to_link): m.head for m in layout.movements}
        for number, state in ranges.signals[layout.id].heads.states.items():
            going = {turn: state[heads[turn]] for turn in names if state[heads[turn]] in "Gg"}
            words = [names[turn] for turn, letter in going.items() if letter == "G"]
            words += [f"({names[turn]})" for turn, letter in going.items() if letter == "g"]
            place = [f"{layout.id}:"] if words and len(ranges.layouts) > 1 else []
            movements[number].append(" ".join(place + words))
            own = [turn for turn in going if "R" not in names[turn]] or going  # Not an overlap's.
            streets[number] += [network.links[link].name for link, _ in own]
    return NamedTiming(
        ranges.layouts[0].id,
        timing,
        _joined(junction_name(network, layout) for layout in ranges.layouts),
        _each_joined(movements),
        _each_joined(streets),
    )


def junction_name(network: Network, layout: Layout) -> str:
    """As in "Del Mar Blvd and Lake Ave". It is empty without names of streets."""
    return " and ".join(streets_at(*_tables(network, layout), layout.id)[:2])


def _tables(network: Network, layout: Layout) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A signal's links and movements, as a run logs them."""
    turns = [(layout.id, m.from_link, m.to_link, m.direction) for m in layout.movements]
    links = [network.links[link] for link in layout.approaches]
    rows = [(link.name, len(link.lanes), np.array(link.shape)) for link in links]
    return (
        pd.DataFrame(rows, list(layout.approaches), ["name", "lanes", "points"]),
        pd.DataFrame(turns, columns=["signal", "approach", "exit", "direction"]),
    )


def _joined(words: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, words)))


def _each_joined(words: Mapping[int, Iterable[str]]) -> dict[int, str]:
    return {number: _joined(own) for number, own in words.items()}
