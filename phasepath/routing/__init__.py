"""Solvers that need no SUMO, and the built-in routers that use them."""

BUILT_IN = {
    "eco": "mdp.routers:Eco",
    "mdp": "mdp.routers:Mdp",
    "native": "native:NativeRouter",
    "shortest_path": "shortest_path:ShortestPath",
    "planned": "planned:Planned",
    "sumo_rerouting": "sumo_rerouting:SumoRerouting",
    "elb": "arsc:Elb",
    "penalty": "arsc:Penalty",
    "arsc": "arsc:Arsc",
    "ar": "dtr.ar:Ar",
    "plain_dtr": "dtr.plain:PlainDtr",
    "dtr": "dtr.router:Dtr",
    "odd_even": "deadlock.router:OddEven",
    "parking": "parking.router:ParkingGuidance",
}
