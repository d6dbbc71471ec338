"""The built-in controllers, one to a file."""

BUILT_IN = {
    "native": "native:NativeController",
    "predictive": "predictive:Predictive",
    "fixed_time": "fixed_time:FixedTime",
    "dual_ring": "dual_ring:DualRing",
    "evolved": "evolved:Evolved",
    "sumo_actuated": "sumo_logics:SumoActuated",
    "sumo_delay_based": "sumo_logics:SumoDelayBased",
    "actuated": "actuated:Actuated",
    "webster": "webster:Webster",
    "max_pressure": "max_pressure:MaxPressure",
    "cyclic_max_pressure": "cyclic_max_pressure:CyclicMaxPressure",
    "backpressure": "max_pressure:Backpressure",
    "phase_selection": "phase_selection:PhaseSelection",
    "modified_max_pressure": "phase_selection:ModifiedMaxPressure",
    "cv_dp": "cv_dp.controller:CvDp",
    "sotl": "sotl:Sotl",
    "gating": "gating:Gating",
}
