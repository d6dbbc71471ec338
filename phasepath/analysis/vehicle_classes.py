"""SUMO's vehicle classes, and how a sentence names their vehicles."""

_OTHERS = """
    aircraft army authority cable_car container custom1 custom2 drone evehicle hov ignoring
    pedestrian private rail_electric rail_fast rail_urban trailer vip wheelchair
"""
VEHICLE_CLASSES = {
    "bicycle": "bicycles",
    "bus": "buses",
    "coach": "coaches",
    "delivery": "delivery vehicles",
    "emergency": "emergency vehicles",
    "moped": "mopeds",
    "motorcycle": "motorcycles",
    "passenger": "passenger cars",
    "rail": "trains",
    "scooter": "scooters",
    "ship": "ships",
    "subway": "subway trains",
    "taxi": "taxis",
    "tram": "trams",
    "truck": "trucks",
    **{name: f"vehicles of class {name}" for name in _OTHERS.split()},
}
