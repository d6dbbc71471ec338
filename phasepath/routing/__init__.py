"""Solvers that need no SUMO, and the built-in routers that use them."""

BUILT_IN = {
    "native": "native:Native",
    "shortest_path": "shortest_path:ShortestPath",
    "sumo_rerouting": "sumo_rerouting:SumoRerouting",
}
