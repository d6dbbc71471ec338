"""Warnings about a program whose times cannot be those of a real signal."""

from collections.abc import Iterable

from phasepath.signals.layout import Layout

_LONGEST_YELLOW_S = 8  # The MUTCD's longest is 6 s.
_LONGEST_ALL_RED_S = 30
_REACTION_S = 1.0
_HARD_BRAKING_MPS2 = 9.0  # SUMO's emergency deceleration of a car.


def timing_warnings(layouts: Iterable[Layout]) -> list[str]:
    """One warning for each kind of implausible time, which names the worst signal."""
    long_yellows, short_yellows, long_reds = [], [], []
    for layout in layouts:
        yellows_s, reds_s, is_short = [], [], False
        for movement in layout.movements:
            for phase, state in enumerate(layout.phases):
                if state[movement.head] == "r":
                    continue
                limits = layout.phase_limits[phase]
                own = layout.rules.intergreens[movement.head]
                intergreen = own.with_times(limits.yellow_s, limits.all_red_s)
                yellows_s.append(intergreen.yellow_s)
                reds_s.append(intergreen.longest_red_s)
                braking_s = movement.lanes[0].speed_mps / (2 * _HARD_BRAKING_MPS2)
                is_short = is_short or intergreen.yellow_s < _REACTION_S + braking_s
        if max(yellows_s, default=0) > _LONGEST_YELLOW_S:
            long_yellows.append((max(yellows_s), layout.id))
        if is_short:
            short_yellows.append((min(yellows_s), layout.id))
        if max(reds_s, default=0) > _LONGEST_ALL_RED_S:
            long_reds.append((max(reds_s), layout.id))
    placeholder = "looks like a placeholder. Every change of phase keeps it"
    too_short = "is too short for drivers to stop. Expect emergency stops"
    kinds = (
        (sorted(long_yellows, reverse=True), "a yellow", placeholder, "yellow_s"),
        (sorted(short_yellows), "a yellow", too_short, "yellow_s"),
        (sorted(long_reds, reverse=True), "an all-red", placeholder, "all_red_s"),
    )
    warnings = []
    for found, what, problem, key in kinds:
        if found:
            time_s, signal = found[0]
            warning = f'Signal "{signal}" has {what} of {time_s:g} s, which {problem}.'
            if len(found) > 1:
                warning += f" In all, {len(found)} signals have such a time."
            warnings.append(f"{warning} Set safety.{key} to use another.")
    return warnings
