"""The timing of signals whose plans are known in advance."""

from phasepath.bridge.plugins.contracts import Controller, FixedController, SumoController
from phasepath.bridge.plugins.failures import plugin_errors
from phasepath.bridge.sensing.sensors import Sensors
from phasepath.bridge.setup import Setup
from phasepath.bridge.signals.signal import Signal
from phasepath.bridge.world import World
from phasepath.networks.scenario.options import is_true
from phasepath.signals.layout import Layout
from phasepath.signals.schedules import program_steps
from phasepath.signals.signal_cycle import SignalCycle


def known_timings(world: World, setup: Setup) -> dict[str, SignalCycle]:
    """The timing of each signal under a fixed plan or a static program."""
    # These are new `Signal` objects, so that the run's own random numbers are not used up.
    signals: dict[str, Signal] = {}
    sensors = Sensors(world)
    for name, layout in world.layouts.items():
        signals[name] = Signal(sensors, layout, signals)
    found = {}
    overruled = {name for network in setup.network_controllers for name in network.signals}
    for name, spec in setup.controllers.items():
        is_planned = issubclass(spec.plugin, FixedController) and spec.plugin._follows_plan()
        if (is_planned and name not in overruled) or issubclass(spec.plugin, SumoController):
            with plugin_errors(spec.plugin, f'at signal "{name}"'):
                timing = _timing(world, spec.make(), signals[name])
            if timing:
                found[name] = timing
    return found


def _timing(world: World, controller: Controller, signal: Signal) -> SignalCycle | None:
    layout = world.layouts[signal.id]
    if isinstance(controller, FixedController):
        plan = signal.fitted(controller.plan(signal))
        steps, _, offset_s = program_steps(layout, ((0, plan),), 0)
        return SignalCycle(tuple(s for s, _ in steps), tuple(float(s) for _, s in steps), offset_s)
    assert isinstance(controller, SumoController)
    switched_off = is_true(world.scenario.options.get("tls.all-off"))
    return None if switched_off or controller.logic() else _static(layout)


def _static(layout: Layout) -> SignalCycle | None:
    program = layout.program
    if program.kind != "static" or any("next" in step.attributes for step in program.steps):
        return None
    return SignalCycle(
        tuple(step.state for step in program.steps),
        tuple(step.duration_s for step in program.steps),
        program.offset_s,
    )
