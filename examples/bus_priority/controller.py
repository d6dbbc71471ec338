"""A built-in controller, extended: buses get their green first."""

from phasepath import Actuated, Signal


class BusPriority(Actuated):
    """Actuated control, but for the nearest bus that is about to reach the stop line."""

    notice_m: float = 120

    def decide(self, signal: Signal) -> int:
        usual, vehicles = super().decide(signal), signal.vehicles
        buses = [
            (distance_m, movement)
            for distance_m, movement, kind in zip(
                vehicles.distance_m, vehicles.movement, vehicles.types, strict=True
            )
            if kind.vehicle_class == "bus" and distance_m < self.notice_m
        ]
        if not buses:
            return usual
        serving = signal.serves[:, min(buses)[1]]
        return signal.phase if serving[signal.phase] else int(serving.argmax())
