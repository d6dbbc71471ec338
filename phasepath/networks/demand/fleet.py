"""Vehicle types, and how SUMO spells them."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from xml.etree.ElementTree import Element, tostring

from phasepath.configs.demand import DemandConfig, VehicleTypeConfig
from phasepath.errors import InputError, unknown

_BUILT_IN = MappingProxyType(
    {
        "car": {},
        "ev": {"emission_class": "Energy/unknown"},
        "van": {"vehicle_class": "delivery"},
        "truck": {"vehicle_class": "truck"},
        "bus": {"vehicle_class": "bus"},
        "motorcycle": {"vehicle_class": "motorcycle"},
    }
)
_ATTRIBUTES = MappingProxyType(
    {
        "vehicle_class": "vClass",
        "emission_class": "emissionClass",
        "length_m": "length",
        "min_gap_m": "minGap",
        "max_speed_mps": "maxSpeed",
        "accel_mps2": "accel",
        "decel_mps2": "decel",
        "sigma": "sigma",
        "tau_s": "tau",
        "speed_factor": "speedFactor",
        "speed_deviation": "speedDev",
    }
)


def vehicle_types(
    config: DemandConfig, where: Callable[[str], str]
) -> Mapping[str, VehicleTypeConfig]:
    """The built-in types, with the experiment's own keys and types on top."""
    from sumolib.net.lane import SUMO_VEHICLE_CLASSES

    classes = {*SUMO_VEHICLE_CLASSES, "ignoring"}
    types = {name: VehicleTypeConfig.model_validate(keys) for name, keys in _BUILT_IN.items()}
    for name, given in config.types.items():
        if given.vehicle_class not in classes:
            key = where(f"demand.types.{name}.vehicle_class")
            raise InputError(f"{key}: {unknown('vehicle class', given.vehicle_class, classes)}")
        types[name] = types.get(name, given).model_copy(update=given.model_dump(exclude_unset=True))
    return types


def type_xml(name: str, kind: VehicleTypeConfig) -> str:
    """The `vType` element of a type."""
    values = {sumo: getattr(kind, key) for key, sumo in _ATTRIBUTES.items()}
    attributes = {key: str(value) for key, value in values.items() if value is not None}
    return tostring(Element("vType", kind.sumo | {"id": name} | attributes), encoding="unicode")
