"""What a controller knows of its signal before the first vehicle comes."""

import itertools
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray
from phasepath.bridge.world import World
from phasepath.capacity import SATURATION_FLOW
from phasepath.files.input_notes import collected_notes, note
from phasepath.networks.approaches import lanes_after, lanes_before
from phasepath.networks.storage import VEHICLE_SPACE_M
from phasepath.signals.layout import Layout
from phasepath.signals.own_plans import has_slow_changes, own_plan
from phasepath.signals.phase_changes import Change
from phasepath.signals.phases import right_of_way
from phasepath.signals.plan_fitting import fitted
from phasepath.signals.plans import Plan, check_plan
from phasepath.signals.schedules import unrolled
from phasepath.signals.timing_sheets import Greens, read_sheet, schedule_of


class SignalDesign:
    """The part of a `Signal` that never changes: its phases, movements, lanes and limits.

    Arrays are read-only. They have one entry for each movement, unless their description says
    otherwise.
    """

    def __init__(self, world: World, layout: Layout) -> None:
        self._world, self._layout = world, layout
        heads = [movement.head for movement in layout.movements]
        self.id = layout.id
        """The signal's id in the network."""
        self.phases = layout.phases
        """The green phases, as SUMO's state strings."""
        self.movements = layout.movements
        """The movements, each with `from_link`, `to_link`, `direction`, `lanes` and `head`."""
        self.lanes = layout.lanes
        """The lanes at the stop lines."""
        self.crossings = layout.crossings
        """The pedestrian crossings that the signal controls."""
        self.serves = _fixed(layout.serves(heads))
        """Phases × movements: 1 where the phase gives the movement green."""
        self.protected = _fixed(layout.rights(heads) == right_of_way("G"))
        """Phases × movements: 1 where that green has priority."""
        self.walks = _fixed(layout.serves([crossing.heads[0] for crossing in layout.crossings]))
        """Phases × crossings: 1 where the phase gives the crossing green."""
        self.lanes_of = tuple(tuple(map(self.lanes.index, m.lanes)) for m in self.movements)
        """For each movement, the indices in `lanes` of the lanes that it starts from."""
        self.saturation_flow = _fixed([SATURATION_FLOW * len(m.lanes) for m in self.movements])
        """For each movement, the vehicles that a queue discharges in one second of green."""
        self.min_green_s = layout.safety.min_green_s
        """The shortest green that the signal shows, from `safety.min_green_s`."""
        self.max_red_s = layout.safety.max_red_s
        """The longest red that a waiting driver should meet, from `safety.max_red_s`."""
        self.sensing = world.experiment.sensing
        """The share, range, delay and loss of connected vehicles' messages."""
        self.network = world.network
        """The roads of the whole run."""
        self.experiment = world.experiment
        self._warnings: dict[str, None] = {}

    def alive(self) -> None:
        """Tell the run that the controller is still working.

        Call this during a long computation, so that the run is not stopped as hung.
        """
        self._world.alive()

    def warn(self, text: str) -> None:
        """Add a warning about this signal to those of the run.

        Args:
            text: What follows the signal's name in the warning. A repeated text counts once.
        """
        self._warnings[text] = None

    def fitted(self, plan: Plan) -> Plan:
        """Change a plan's greens so that it keeps this signal's minimum greens, walks and lags.

        Args:
            plan: A plan over this signal's phases.

        Returns:
            The plan with the same offset. What a green lacks comes from those that can spare it,
            and the cycle grows only if they cannot.
        """
        check_plan(plan, self._layout)
        return fitted(plan, self._layout)

    def sheet_plan(self, sheet: Path | str) -> Plan:
        """Read this signal's plan from a timing sheet.

        Args:
            sheet: The sheet's file.

        Returns:
            The signal's plans of the day, joined into one. If it has no rows, its `own_plan`.
        """
        sheet, scenario = Path(sheet), self._world.scenario
        changed_ns = sheet.stat().st_mtime_ns if sheet.exists() else 0
        signals, notes = _rows(sheet, changed_ns, tuple(self.network.signals))
        for text in notes:
            note(text)
        rows = signals.get(self.id)
        if rows is None:
            return self.own_plan
        schedule, warnings = schedule_of(rows, self._layout)
        for text in warnings:
            self.warn(text)
        return unrolled(self._layout, schedule, scenario.begin_s, scenario.end_s or 0)

    @cached_property
    def change_s(self) -> FloatArray:
        """Phases × phases: the seconds from the request for a phase to its green.

        The row is the current phase, and the column is the requested one.
        """
        return _fixed(self._layout.change_s)

    @cached_property
    def conflicts(self) -> FloatArray:
        """Movements × movements: 1 where their paths cross or merge."""
        foes = [
            {f for c in m.connections for f in self._layout.geometry.foes[c.head]}
            for m in self.movements
        ]
        return _fixed([[other.head in own for other in self.movements] for own in foes])

    @cached_property
    def own_plan(self) -> Plan:
        """The order, splits and offset of the network's own program."""
        return own_plan(self._layout)

    @cached_property
    def has_slow_changes(self) -> bool:
        """Whether changes of phase take so much longer than its program's that its cycle grows.

        This happens where the program starts and ends its signal groups one by one. It is false if
        the experiment sets limits for the signal.
        """
        return has_slow_changes(self._layout)

    @cached_property
    def downstream_storage(self) -> FloatArray:
        """For each movement, the cars that fit on its exit road.

        The road is counted up to the next signal, or to the sensing range if that is nearer.
        """
        world, range_m = self._world, self.sensing.range_m
        storage = []
        for movement in self.movements:
            lanes = filter(
                lambda x: x.carries_vehicles, world.network.links[movement.to_link].lanes
            )
            chains = (lanes_after(world.network, lane, range_m, world.barriers) for lane in lanes)
            storage.append(sum(min(sum(x.length_m for x in chain), range_m) for chain in chains))
        return _fixed(np.array(storage) / VEHICLE_SPACE_M)

    @cached_property
    def yellow_after_s(self) -> FloatArray:
        """Phases × phases: the seconds from the request for a phase to the first yellow.

        Pedestrian crossings clear in this time. For a change without a yellow, it is the whole
        change.
        """
        return _fixed([[_before_yellow(change) for change in row] for row in self._layout.changes])

    @cached_property
    def green_ends_after_s(self) -> FloatArray:
        """Phases × phases × movements: the seconds from asking until the movement's green ends.

        It is infinite where the movement keeps its green and its priority, or has no green.
        """
        heads = [movement.head for movement in self.movements]
        return _fixed(
            [
                [[change.ends_s.get(head, np.inf) for head in heads] for change in row]
                for row in self._layout.changes
            ]
        )

    @cached_property
    def least_green_s(self) -> FloatArray:
        """Phases × phases: the least green of the second phase when it follows the first.

        It is at least `min_green_s`, and longer where the program has its own minimum or walk.
        """
        return _fixed(self._layout.least_green_s)

    @cached_property
    def turn_bays(self) -> FloatArray:
        """For each movement, the cars per lane that can wait for a gap inside the junction."""
        bays = (movement.connections[0].bay for movement in self.movements)
        return _fixed([max(bay.length_m // VEHICLE_SPACE_M, 1) if bay else 0 for bay in bays])

    @cached_property
    def reach_m(self) -> FloatArray:
        """For each lane, how far upstream the signal senses vehicles.

        This is the sensing range, or the distance to the previous signal if that is shorter.
        """
        world, range_m = self._world, self.sensing.range_m
        chains = (lanes_before(world.network, lane, range_m, world.barriers) for lane in self.lanes)
        return _fixed([min(max(chain.values()), range_m) for chain in chains])


@lru_cache(maxsize=1)  # Every signal of a run asks for the same sheet.
def _rows(
    sheet: Path, changed_ns: int, signals: tuple[str, ...]
) -> tuple[dict[str, Greens], list[str]]:
    with collected_notes() as notes:
        return read_sheet(sheet, signals), notes


def _before_yellow(change: Change) -> int:
    steps = itertools.takewhile(lambda step: "y" not in step[0], change.steps)
    return int(sum(duration_s for _, duration_s in steps))


def _fixed(values: ArrayLike) -> FloatArray:
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
