"""The 17 inputs that affect the nozzle's outputs, and the values that make physical sense for them."""

from collections.abc import Iterable
from math import isfinite
from typing import NamedTuple


class Inputs(NamedTuple):
    """One sample, in SI units, named as in the variable table."""

    cmc_density: float
    cmc_poisson_ratio: float
    cmc_thermal_conductivity: float
    cmc_thermal_expansion: float
    cmc_failure_strain: float
    gr_bmi_density: float
    gr_bmi_thermal_conductivity_1: float
    gr_bmi_thermal_conductivity_2: float
    gr_bmi_thermal_conductivity_3: float
    gr_bmi_max_service_temperature: float
    ti_hc_density: float
    air_gap_thermal_conductivity: float
    inlet_stagnation_pressure: float
    inlet_stagnation_temperature: float
    atmosphere_pressure: float
    atmosphere_temperature: float
    heat_transfer_coefficient: float

    @property
    def conductivities(self) -> tuple[float, float, float]:
        """Of thermal layer, air gap and load layer. As in MULTI-F, the honeycomb conducts like GR-BMI."""
        total = (
            self.gr_bmi_thermal_conductivity_1 + self.gr_bmi_thermal_conductivity_2 + self.gr_bmi_thermal_conductivity_3
        )
        return self.cmc_thermal_conductivity, self.air_gap_thermal_conductivity, total / 3

    @property
    def densities(self) -> dict[str, float]:
        return {"CMC": self.cmc_density, "GR-BMI": self.gr_bmi_density, "TI-HC": self.ti_hc_density}


def unphysical(values: Iterable[tuple[str, float]]) -> str | None:
    """Why the first impossible value among these (name, value) pairs is so, or None."""
    for name, value in values:
        if not isfinite(value):
            return f"{name} must be finite, not {value}"
        if name == "cmc_poisson_ratio":
            if not -1 < value < 0.5:
                return f"{name} must lie between -1 and 0.5, not {value}"
        elif name in _MAY_BE_ZERO:
            if value < 0:
                return f"{name} must not be negative, but is {value}"
        elif value <= 0 and name in _POSITIVE:
            return f"{name} must be positive, not {value}"
    return None


_MAY_BE_ZERO = {"atmosphere_pressure", "heat_transfer_coefficient"}
# Some ceramics shrink when heated. The modulus cancels, but only if there is one.
_POSITIVE = {*Inputs._fields, "cmc_elastic_modulus"} - {"cmc_thermal_expansion"}
