"""The built-in controllers, one to a file."""

BUILT_IN = {
    "native": "native:Native",
    "fixed_time": "fixed_time:FixedTime",
    "max_pressure": "max_pressure:MaxPressure",
    "phase_selection": "phase_selection:PhaseSelection",
}
