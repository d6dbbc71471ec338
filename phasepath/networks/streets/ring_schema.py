"""The tables of a street plan that state lanes and dual-ring timing as a signal engineer does."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from phasepath.configs.values import Many, PlanOffset
from phasepath.files.toml import Table

Turn = Literal["U", "L2", "L", "T", "R", "R2"]
"""A movement of an approach, from left to right. `L2` and `R2` are the sharper of two turns."""
TURNS: tuple[Turn, ...] = get_args(Turn)
Reference = Literal["first_green", "last_green", "yellow", "dont_walk", "end"]
Recall = Literal["none", "min", "max", "pedestrian"]

_TURN = re.compile("|".join(sorted(TURNS, key=len, reverse=True)))
_USUAL_RINGS = (((1, 2), (3, 4)), ((5, 6), (7, 8)))
_TOLERANCE_S = 0.01


def turns_of(lane: str) -> tuple[Turn, ...]:
    """The movements that a lane such as "TR" serves."""
    found = _TURN.findall(lane)
    return tuple(turn for turn in TURNS if turn in found)


def _lane(text: str) -> str:
    if not text or _TURN.sub("", text.upper()):
        raise ValueError(f'"{text:.40}" is no lane. Write its movements, such as "L", "T" or "TR".')
    return text.upper()


PhaseNumber = Annotated[int, Field(ge=1, le=99)]
_Seconds = Annotated[float, Field(ge=0, le=3600)]
_BayMetres = Annotated[float, Field(ge=5, le=1e4)]
_LaneCount = Annotated[int, Field(ge=1, le=12)]


class ApproachConfig(Table):
    """One entry of `[[approaches]]`: the lanes at one stop line, and the phases that serve them."""

    at: str
    start: str = Field(alias="from")
    """The junction from which the traffic comes."""
    lanes: Annotated[
        tuple[Annotated[str, AfterValidator(_lane)], ...], Field(min_length=1, max_length=12)
    ]
    """From the driver's left to their right."""
    to: dict[Turn, str] = Field(default_factory=dict)
    """The junction towards which a movement leaves, where the angles do not show it."""
    left_bay_m: _BayMetres | None = None
    right_bay_m: _BayMetres | None = None
    left_bay_lanes: _LaneCount | None = None
    right_bay_lanes: _LaneCount | None = None
    protected: dict[Turn, Many[PhaseNumber]] = Field(default_factory=dict)
    permitted: dict[Turn, Many[PhaseNumber]] = Field(default_factory=dict)
    free: Many[Turn] = ()
    """Movements that may go in every phase, giving way."""
    turn_on_red: bool = False

    @property
    def turns(self) -> tuple[Turn, ...]:
        """The movements that some lane serves."""
        return turns_of("".join(self.lanes))

    def bay_lanes(self, side: Literal["left", "right"]) -> int:
        """The number of lanes on one side that are only as long as its bay."""
        if getattr(self, f"{side}_bay_m") is None:
            return 0
        if given := getattr(self, f"{side}_bay_lanes"):
            return int(given)
        own = {"U", "L2", "L"} if side == "left" else {"U", "R", "R2"}
        lanes = self.lanes if side == "left" else self.lanes[::-1]
        others = (n for n, lane in enumerate(lanes) if not own.issuperset(turns_of(lane)))
        return next(others, len(lanes))

    @model_validator(mode="after")
    def _fits_its_lanes(self) -> Self:
        for key in ("to", "protected", "permitted", "free"):
            if strays := [turn for turn in getattr(self, key) if turn not in self.turns]:
                raise ValueError(f"{key} names {strays[0]}, which no lane serves.")
        places = [
            TURNS.index(turn) for lane in self.lanes for turn in turns_of(lane) if turn != "U"
        ]
        if places != sorted(places):
            raise ValueError(
                "the paths from these lanes would cross. List them from left to right."
            )
        for side in ("left", "right"):
            if getattr(self, f"{side}_bay_m") is None and getattr(self, f"{side}_bay_lanes"):
                raise ValueError(f"{side}_bay_lanes needs {side}_bay_m.")
            if getattr(self, f"{side}_bay_m") and not self.bay_lanes(side):
                raise ValueError(f"{side}_bay_m: no lane on the {side} is for turns alone.")
        if self.bay_lanes("left") + self.bay_lanes("right") >= len(self.lanes):
            raise ValueError("every lane is in a bay. At least one must run the whole block.")
        return self


class RingPhase(Table):
    """The timing of one phase of a ring."""

    split_s: Annotated[float, Field(gt=0, le=3600)]
    """Green, yellow and all-red together."""
    min_green_s: _Seconds = 5
    passage_s: _Seconds = 2
    yellow_s: _Seconds = 4
    all_red_s: _Seconds = 1
    walk_s: _Seconds = 0
    dont_walk_s: _Seconds = 0
    """The flashing don't-walk."""
    recall: Recall = "none"

    @property
    def green_s(self) -> float:
        """The green that the split leaves."""
        return round(self.split_s - self.yellow_s - self.all_red_s, 3)

    @property
    def pedestrian_s(self) -> float:
        """The green that a pedestrian needs."""
        return round(self.walk_s + self.dont_walk_s, 3)

    @model_validator(mode="after")
    def _room_for_green(self) -> Self:
        if self.green_s <= 0 or self.green_s < self.min_green_s:
            needed_s = self.min_green_s + self.yellow_s + self.all_red_s
            raise ValueError(
                f"a split of {self.split_s:g} s is too short. The minimum green, yellow and "
                f"all-red take {needed_s:g} s."
            )
        return self


Barrier = tuple[tuple[int, ...], ...]
"""The phases between two barriers, in order, for each ring."""


def rings_text(barriers: Sequence[Sequence[Sequence[int]]]) -> tuple[str, ...]:
    """Some barriers as the key `rings` states them."""
    rings = (" | ".join(" ".join(map(str, p)) for p in r) for r in zip(*barriers, strict=True))
    return tuple(" ".join(ring.split()) for ring in rings)


@lru_cache(maxsize=1024)
def _barriers(text: tuple[str, ...], numbers: tuple[int, ...]) -> tuple[Barrier, ...]:
    if text:
        rings = [[tuple(map(int, re.findall(r"\d+", p))) for p in r.split("|")] for r in text]
    else:
        rings = [[tuple(n for n in p if n in numbers) for p in r] for r in _USUAL_RINGS]
    return tuple(barrier for barrier in zip(*rings, strict=True) if any(barrier))


class DualRingConfig(Table):
    """One entry of `[[dual_rings]]`: a controller's timing sheet."""

    at: Annotated[Many[str], Field(min_length=1)]
    """The junctions that this one controller runs."""
    phases: Annotated[dict[PhaseNumber, RingPhase], Field(min_length=1)]
    rings: Annotated[Many[str], Field(max_length=4)] = ()
    """Each ring's phases in order, with | for a barrier, such as "1 2 | 4 3"."""
    cycle_s: _Seconds | None = None
    coordinated: Many[PhaseNumber] = ()
    """The phases to which the offset refers. Without any, the controller runs free."""
    offset_s: PlanOffset = 0
    reference: Reference = "first_green"

    @property
    def barriers(self) -> tuple[Barrier, ...]:
        """The phases by barrier, then by ring."""
        return _barriers(self.rings, tuple(self.phases))

    def retimed(self, barriers: Sequence[Barrier], splits_s: Mapping[int, float]) -> Self:
        """A copy with another order of the phases and other splits. It is not checked."""
        phases = dict(self.phases)
        for number, split_s in splits_s.items():
            phases[number] = phases[number].model_copy(update={"split_s": float(split_s)})
        update = {"rings": rings_text(barriers), "phases": phases, "cycle_s": None}
        return self.model_copy(update=update)

    def length_s(self, phases: tuple[int, ...]) -> float:
        """The sum of some phases' splits."""
        return round(sum(self.phases[number].split_s for number in phases), 3)

    @property
    def total_s(self) -> float:
        """The cycle, as the splits give it."""
        return round(sum(max(map(self.length_s, barrier)) for barrier in self.barriers), 3)

    @model_validator(mode="after")
    def _rings_add_up(self) -> Self:
        self._check_order()
        for barrier in self.barriers:
            first, *others = filter(None, barrier)
            for other in others:
                if abs(self.length_s(first) - self.length_s(other)) > _TOLERANCE_S:
                    raise ValueError(
                        f"the rings must reach each barrier together, but {self._sum(first)} and "
                        f"{self._sum(other)}."
                    )
        if self.cycle_s is not None and abs(self.cycle_s - self.total_s) > _TOLERANCE_S:
            raise ValueError(
                f"the splits add up to {self.total_s:g} s, not to the cycle of {self.cycle_s:g} s."
            )
        together = ({n for ring in barrier for n in ring} for barrier in self.barriers)
        if not any(numbers.issuperset(self.coordinated) for numbers in together):
            raise ValueError("coordinated: name phases that run between the same two barriers.")
        if not self.coordinated and self.model_fields_set & {"offset_s", "reference"}:
            raise ValueError("an offset needs its phases, such as coordinated = [2, 6].")
        return self

    def _check_order(self) -> None:
        is_plain = all(re.fullmatch(r"[\d\s,|]*", ring, re.ASCII) for ring in self.rings)
        if not is_plain or len({ring.count("|") for ring in self.rings}) > 1:
            raise ValueError('rings: write them like ["1 2 | 3 4", "5 6 | 7 8"], with the same |.')
        listed = [number for barrier in self.barriers for ring in barrier for number in ring]
        for number in sorted({*listed, *self.phases}):
            if number not in self.phases:
                raise ValueError(f"phases: phase {number} is in a ring, but has no timing.")
            if listed.count(number) != 1:
                raise ValueError(f"rings: phase {number} must stand in them exactly once.")

    def _sum(self, phases: tuple[int, ...]) -> str:
        return f"{' + '.join(f'phase {n}' for n in phases)} is {self.length_s(phases):g} s"
