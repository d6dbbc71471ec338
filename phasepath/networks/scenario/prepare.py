"""From an experiment to the scenario that SUMO is given."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from phasepath.configs.schema import Experiment
from phasepath.errors import InputError
from phasepath.files.xml import stream
from phasepath.networks.scenario.options import is_true, option_classes, seconds
from phasepath.networks.scenario.scan import check_packed
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.sumocfg import read_sumocfg, sort_options, variables_in


def network_file(experiment: Experiment) -> Path:
    """The experiment's `.net.xml`, built first if it comes from a street plan."""
    return _base(experiment).net


def scenario_of(experiment: Experiment) -> Scenario:
    """The scenario with the experiment's settings on top. Generated demand is not in it."""
    base, simulation, origin = _base(experiment), experiment.simulation, experiment.origin
    given = {name: _text(value) for name, value in simulation.sumo_options.items()}
    options, inputs = sort_options(given, origin.folder, origin.where("simulation.sumo_options"))
    settings = {
        "seed": simulation.seed,
        "begin": simulation.begin_s,
        "end": simulation.end_s,
        "step-length": simulation.step_s,
        "time-to-teleport": simulation.teleport_s,
    }
    options = {**base.options, **options}
    options |= {name: str(value) for name, value in settings.items() if value is not None}
    if is_true(options.get("meso-ltm")):
        options.setdefault("mesosim", "true")  # SUMO does the same.
    if experiment.demand.scale != 1 and not experiment.demand.generates:
        options["scale"] = str(float(options.get("scale", 1)) * experiment.demand.scale)
    if "begin" not in options and (state := {**base.inputs, **inputs}.get("load-state")):
        options["begin"] = str(_saved_s(state[0]))
    if experiment.loading.enabled:
        end_s = float(options.get("begin", 0)) + 2 * experiment.loading.longest_s
        options |= {"end": str(end_s), "max-depart-delay": "-1"}
        if simulation.teleport_s is None:  # Teleports would dissolve the jam that is measured.
            options["time-to-teleport"] = "-1"
    scenario = Scenario(
        net=inputs.pop("net-file", (base.net,))[0],
        routes=(*base.routes, *experiment.scenario.routes, *inputs.pop("route-files", ())),
        additional=(
            *base.additional,
            *experiment.scenario.additional,
            *inputs.pop("additional-files", ()),
        ),
        options=options,
        inputs={**base.inputs, **inputs},
        variables={**base.variables, **variables_in(given)},
    ).without(option_classes()["dropped"])
    if simulation.duration_s is not None and not experiment.loading.enabled:
        end = str(round(scenario.begin_s + simulation.duration_s, 3))
        scenario = replace(scenario, options={**scenario.options, "end": end})
    check_packed(scenario)
    if scenario.end_s is not None and scenario.end_s <= scenario.begin_s:
        raise InputError(
            f"{origin.where('simulation.end_s')}: the end, {scenario.end_s:g} s, is not after the "
            f"begin, {scenario.begin_s:g} s. The end is a time on the scenario's clock. "
            "For a length, give --duration."
        )
    return scenario


def network_warnings(experiment: Experiment) -> list[str]:
    """The warnings about the experiment's street plan, if it has one."""
    if experiment.scenario.streets is None:
        return []
    from phasepath.networks.streets import street_warnings  # Most runs have no street plan.

    return street_warnings(experiment.scenario.streets)


def _base(experiment: Experiment) -> Scenario:
    config = experiment.scenario
    if config.sumocfg:
        return read_sumocfg(config.sumocfg)
    if config.net:
        return Scenario(config.net)
    from phasepath.networks.streets import build_streets  # Most runs have no street plan.

    assert config.streets is not None
    return Scenario(build_streets(config.streets))


def _saved_s(state: Path) -> float:
    """When a state was saved. SUMO begins there unless it is told otherwise."""
    for _, snapshot in stream(state, {"snapshot"}):
        with suppress(KeyError, ValueError):
            return seconds(snapshot["time"])
    raise InputError(f"{state}: not a state that SUMO saved: it has no snapshot with a time.")


def _text(value: bool | float | str) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
