"""Perimeter control by feedback (Keyvan-Ekbatani, Papageorgiou and Knoop 2015)."""

import numpy as np

from phasepath import Findings, InputError, NetworkController, Traffic
from phasepath.arrays import FloatArray
from phasepath.configs.sweep import Region
from phasepath.configs.values import Amount, Positive, PositiveCount, Share

_USUAL_CRITICAL_VEH_KM = 25  # For each lane of a signalised grid.
_SAMPLE_S = 5
_HOUR_S = 3600


class Gating(NetworkController):
    """Gating: holds traffic at a region's border, to keep the region at its critical accumulation.

    A PI regulator orders the inflow of each period, and the gates share it by their lanes. A gate
    that has let in its share is held red. The local controller chooses all phases.
    """

    local = "max_pressure"
    region: Region | None = None
    """A box `[west, south, east, north]` or a list of links. By default, the box of all signals."""
    critical_accumulation_veh: Positive | None = None
    """The vehicles at which the region serves the most. By default, 25 for each km of lane."""
    period_s: PositiveCount = 60
    """How often the inflow is ordered."""
    proportional_per_h: Amount = 20
    """K_P: the vehicles an hour that are cut for each one that the region gained in a period."""
    integral_per_h: Amount = 5
    """K_I: the vehicles an hour that are cut, each period, for each one above the set point."""
    start_share: Share = 0.85
    """The share of the critical accumulation at which gating begins."""
    least_vph: Amount = 60
    """The least inflow that is ordered, for each lane of a gate."""

    def start(self, traffic: Traffic) -> None:
        self._region = region = traffic.region(self.region)
        if not region.gates:
            raise InputError(
                "region: no signal lets traffic into it, so there is nothing to gate. Give a "
                "region that has signals on its border."
            )
        usual_veh = _USUAL_CRITICAL_VEH_KM * region.lane_km
        self._set_point_veh = self.critical_accumulation_veh or usual_veh
        self._gates = [(traffic.signals[gate.signal], gate.approach) for gate in region.gates]
        inside, self._entering, lanes = set(region.links), [], []
        for signal, approach in self._gates:
            own = [m for m in signal.movements if m.from_link == approach and m.to_link in inside]
            self._entering.append([signal.movements.index(movement) for movement in own])
            lanes.append(len({lane for movement in own for lane in movement.lanes}))
        self._lanes = np.array(lanes, dtype=np.float64)
        self._at_begin = self._entered()
        self._quota = np.full(len(self._gates), np.inf)
        """For each gate, the vehicles that it may let in during this period."""
        self._samples: list[int] = []
        self._before_veh = float(region.accumulation_veh)
        self._ordered_vph: float | None = None
        """None while the gates are open."""
        self._seconds = self._gated_s = 0

    def decide(self, traffic: Traffic) -> dict[str, int]:
        if self._seconds and self._seconds % self.period_s == 0:
            self._order(traffic)
        if self._seconds % self.period_s % _SAMPLE_S == 0:
            self._samples.append(self._region.accumulation_veh)
        self._seconds += 1
        if self._ordered_vph is not None:
            self._gated_s += 1
            for index in np.flatnonzero(self._entered() - self._at_begin >= self._quota):
                signal, approach = self._gates[index]
                signal.hold(approach)
        return {}

    def finish(self, traffic: Traffic) -> Findings:
        warnings = []
        if self.critical_accumulation_veh is None:
            warnings.append(
                f"gating took {self._set_point_veh:,.0f} vehicles for the region's critical "
                f"accumulation, at {_USUAL_CRITICAL_VEH_KM} for each km of lane. Measure it with "
                "`phasepath mfd`, and set controller.critical_accumulation_veh."
            )
        return Findings({"gated_s": self._gated_s}, warnings=warnings)

    def _order(self, traffic: Traffic) -> None:
        """End a period, and share out the inflow of the next."""
        now_veh, entered = float(np.mean(self._samples)), self._entered()
        passed, per_hour = entered - self._at_begin, _HOUR_S / self.period_s
        inflow_vph, excess = passed.sum() * per_hour, passed - self._quota
        was_held = excess >= 0
        if now_veh < self.start_share * self._set_point_veh and not was_held.any():
            self._ordered_vph, self._quota = None, np.full(len(passed), np.inf)
        else:
            # An order that held no gate had no effect. Going on from it would wind the integral up.
            before_vph = self._ordered_vph if was_held.any() else inflow_vph
            self._ordered_vph = self._regulated(before_vph or 0, now_veh)
            demand = np.where(was_held, np.inf, passed)
            share = self._lanes * _per_lane(self._ordered_vph / per_hour, demand, self._lanes)
            # A green cannot end at once, so a gate pays back what it let in above its quota.
            self._quota = share - np.clip(excess, 0, share)
        traffic.log(accumulation_veh=now_veh, inflow_vph=inflow_vph, ordered_vph=self._ordered_vph)
        self._before_veh, self._at_begin, self._samples = now_veh, entered, []

    def _regulated(self, before_vph: float, now_veh: float) -> float:
        """q(k) = q(k − 1) − K_P (N(k) − N(k − 1)) + K_I (N* − N(k)), and at least the minimum."""
        ordered_vph = (
            before_vph
            - self.proportional_per_h * (now_veh - self._before_veh)
            + self.integral_per_h * (self._set_point_veh - now_veh)
        )
        return float(max(ordered_vph, self.least_vph * self._lanes.sum()))

    def _entered(self) -> FloatArray:
        """For each gate, the vehicles that have entered the region through it so far."""
        gates = zip(self._gates, self._entering, strict=True)
        return np.array([signal.detectors.count[own].sum() for (signal, _), own in gates])


def _per_lane(total: float, demand: FloatArray, lanes: FloatArray) -> float:
    """The quota of a lane at which the gates let in a total, if none passes its own demand."""
    open_lanes = lanes.sum()
    for gate in np.argsort(demand / lanes)[:-1]:
        if demand[gate] / lanes[gate] >= total / open_lanes:
            break
        total, open_lanes = total - demand[gate], open_lanes - lanes[gate]
    return float(total / open_lanes)
