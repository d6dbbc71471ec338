"""Max pressure (Varaiya 2013)."""

from phasepath import Controller, Signal
from phasepath.arrays import FloatArray


class MaxPressure(Controller):
    """Serve the phase whose queues most exceed the queues that they feed."""

    def decide(self, signal: Signal) -> int:
        if not signal.can_switch:
            return signal.phase
        p = pressure(signal)
        best = int(p.argmax())
        return best if p[best] > p[signal.phase] else signal.phase


def pressure(signal: Signal) -> FloatArray:
    weight = signal.queue - signal.downstream_queue
    return signal.serves @ (signal.saturation_flow * weight)
