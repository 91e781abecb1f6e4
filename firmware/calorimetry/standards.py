"""The constants and limits of each standard, as data."""

from __future__ import annotations

from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

INTERNATIONAL_CAL_J = 4.1868
FIFTEEN_DEGREE_CAL_J = 4.1855
BTU_PER_LB_J_PER_G = 2.326
_HYDROGEN_IN_WATER = 2.016 / 18.015


class StandardId(StrEnum):
    ISO_1928 = "iso1928"
    ASTM_D5865 = "astm-d5865"
    IS_1350 = "is1350"
    ASTM_E711 = "astm-e711"


class Method(StrEnum):
    """How the observed rise is corrected for heat exchange."""

    REGNAULT_PFAUNDLER = "regnault-pfaundler"
    DICKINSON = "dickinson"
    WHITAKER = "whitaker"
    ADIABATIC = "adiabatic"


class JacketMode(StrEnum):
    ISOPERIBOL = "isoperibol"
    ADIABATIC = "adiabatic"
    STATIC = "static"


class Unit(StrEnum):
    J_PER_G = "J/g"
    MJ_PER_KG = "MJ/kg"
    CAL_PER_G = "cal/g"
    BTU_PER_LB = "Btu/lb"
    KCAL_PER_KG = "kcal/kg"


class Wire(StrEnum):
    NICHROME = "nichrome"
    IRON = "iron"
    PLATINUM = "platinum"


class Limit(Struct, frozen=True):
    clause: str
    value: float


class OxygenWindow(Struct, frozen=True):
    """A charge may be fired from `low` to `high`. Above `condemn` it must be discarded."""

    clause: str
    low_mpa: float
    target_mpa: float
    high_mpa: float
    condemn_mpa: float


class SteadyRule(Struct, frozen=True):
    """The drift over `window_s` must be constant within the limit, or with `on_slope` under it."""

    clause: str
    settle_s: float
    window_s: float
    limit_k_per_min: float
    on_slope: bool = False


class SeriesRule(Struct, frozen=True, kw_only=True):
    count: Limit
    count_linear: Limit | None = None
    rsd_pct: Limit | None = None
    sd_j_per_k: Limit | None = None
    range_pct: Limit | None = None
    least_days: Limit | None = None
    most_days: Limit | None = None
    change_pct: Limit | None = None
    change_j_per_k: Limit | None = None
    age_days: Limit | None = None


class Terms(Struct, frozen=True):
    """J/g added to the gross value at constant volume, for each per cent of a constituent."""

    hydrogen: float
    oxygen: float = 0.0
    nitrogen: float = 0.0
    water: float = 0.0


class Conversions(Struct, frozen=True):
    """Hydrogen here always excludes that of the moisture, so water is never counted twice."""

    gross_p: Terms
    net_v: Terms
    net_p: Terms


class Standard(Struct, frozen=True, kw_only=True):
    id: StandardId
    title: str
    method: Method
    oxygen: OxygenWindow
    steady: SteadyRule
    steady_adiabatic: SteadyRule
    after_period_s: float
    main_period_s: Limit | None = None
    dynamic_clause: str | None = None
    """The clause that allows an automatic instrument to predict θ, and to model the settling."""
    resolution_k: Limit | None
    jacket_k: Limit | None
    working_range_clause: str
    complete_combustion_clause: str
    series: SeriesRule
    check_j_per_g: Limit | None = None
    check_count: int = 5
    repeatability_j_per_g: Limit | None = None
    repeatability_adiabatic_j_per_g: Limit | None = None
    calorie_j: float = INTERNATIONAL_CAL_J
    unit: Unit = Unit.J_PER_G
    # The result is rounded to this many of `unit` before it is converted to any other.
    rounding: int | None = None
    wire_j_per_g: dict[Wire, float]
    wire_j_per_mm: dict[Wire, float]
    cotton_j_per_g: float = 17500.0
    titration_j_per_ml: float
    nitric_j_per_ml: float = 6.0
    sulfuric_j_per_ml: float = 15.1
    # Which of the two applies follows from how the acid was found, and is never chosen.
    sulfur_j_per_pct_g: float = 94.1
    sulfur_after_titration_j_per_pct_g: float
    conversions: Conversions
    borrowed: str = ""

    def steady_rule(self, mode: JacketMode) -> SteadyRule:
        return self.steady_adiabatic if mode is JacketMode.ADIABATIC else self.steady

    def repeatability(self, mode: JacketMode) -> Limit | None:
        special = self.repeatability_adiabatic_j_per_g if mode is JacketMode.ADIABATIC else None
        return special or self.repeatability_j_per_g


def on_total_hydrogen(j_per_g_per_pct: float) -> Terms:
    """A deduction that a standard states for hydrogen including that of the moisture."""
    return Terms(-j_per_g_per_pct, water=-j_per_g_per_pct * _HYDROGEN_IN_WATER)


ISO_CONVERSIONS = Conversions(  # ISO 1928 E.2, equations 21 and 20
    gross_p=Terms(6.15, -0.8, -0.8),
    net_v=Terms(-206.0, water=-23.05),
    net_p=Terms(-212.0, -0.8, -0.8, -24.43),
)
BS_7420_CONVERSIONS = Conversions(  # BS 7420 equations 1, 3 and 2
    gross_p=Terms(6.0, -0.8),
    net_v=Terms(-206.0, water=-23.0),
    net_p=Terms(-212.0, -0.8, water=-24.0),
)
_ASTM_CONVERSIONS = replace(ISO_CONVERSIONS, net_p=on_total_hydrogen(23.96 * 9))  # E711 12.4.2
_ASTM_WIRE_J_PER_MM = {Wire.NICHROME: 0.96, Wire.IRON: 1.13, Wire.PLATINUM: 0.0}
_CAL = FIFTEEN_DEGREE_CAL_J

_ISO_1928 = Standard(
    id=StandardId.ISO_1928,
    title="ISO 1928:2009",
    method=Method.REGNAULT_PFAUNDLER,
    oxygen=OxygenWindow("8.2.1", 2.8, 3.0, 3.2, 3.3),
    steady=SteadyRule("B.4", 120, 300, 0.001),
    steady_adiabatic=SteadyRule("A.4", 120, 180, 0.001),
    after_period_s=300,
    main_period_s=Limit("A.4, B.4.2", 600),
    dynamic_clause="C.1",
    resolution_k=Limit("6.2.5", 0.001),
    jacket_k=Limit("6.2.4", 0.1),
    working_range_clause="9.3",
    complete_combustion_clause="8.5.1",
    series=SeriesRule(
        count=Limit("9.5", 5),
        count_linear=Limit("9.5", 8),
        rsd_pct=Limit("9.7", 0.20),
        change_pct=Limit("9.8", 0.25),
        age_days=Limit("9.8", 183),
    ),
    check_j_per_g=Limit("C.2", 50),
    repeatability_j_per_g=Limit("11.1", 120),
    rounding=10,
    wire_j_per_g={Wire.NICHROME: 6000.0, Wire.IRON: 7500.0, Wire.PLATINUM: 0.0},
    wire_j_per_mm=_ASTM_WIRE_J_PER_MM,
    titration_j_per_ml=6.0,
    # 302 J/mmol, less the two 60 J/mmol that the titration has counted as nitric acid.
    sulfur_after_titration_j_per_pct_g=56.7,
    conversions=ISO_CONVERSIONS,
    borrowed="Iron wire, and wire by length, use the constants of ASTM D5865.",
)

_ASTM_D5865 = Standard(
    id=StandardId.ASTM_D5865,
    title="ASTM D5865-10a",
    method=Method.REGNAULT_PFAUNDLER,
    oxygen=OxygenWindow("10.2.3", 2.0, 2.9, 3.0, 3.0),
    steady=SteadyRule("10.4.1", 60, 30, 0.06, on_slope=True),
    steady_adiabatic=SteadyRule("10.4.1", 60, 30, 0.002, on_slope=True),
    after_period_s=120,
    dynamic_clause="10.4.2",
    resolution_k=Limit("6.6.1", 0.0001),
    jacket_k=Limit("6.5", 0.1),
    working_range_clause="10.9",
    complete_combustion_clause="10.5.5",
    series=SeriesRule(count=Limit("10.8.1", 10), rsd_pct=Limit("10.8.2", 0.17)),
    check_j_per_g=Limit("10.9.3", 56),
    check_count=2,
    wire_j_per_g={Wire.NICHROME: 5900.0, Wire.IRON: 7500.0, Wire.PLATINUM: 0.0},
    wire_j_per_mm=_ASTM_WIRE_J_PER_MM,
    titration_j_per_ml=4.2,
    sulfur_after_titration_j_per_pct_g=55.2,
    conversions=_ASTM_CONVERSIONS,
    borrowed=(
        "D5865 is followed as far as clause 11.1. The gross, sulfur and net equations and the "
        "heat-leak correction are borrowed from ASTM E711 and ISO 1928; no repeatability limit "
        "is applied."
    ),
)

_ASTM_E711 = Standard(
    id=StandardId.ASTM_E711,
    title="ASTM E711-87",
    method=Method.DICKINSON,
    oxygen=OxygenWindow("11.4", 2.03, 2.9, 3.04, 3.04),
    steady=SteadyRule("11.6", 300, 300, 0.001),
    steady_adiabatic=SteadyRule("11.7", 300, 180, 0.001),
    after_period_s=300,
    resolution_k=Limit("11.6", 0.002),
    jacket_k=None,
    working_range_clause="10.2",
    complete_combustion_clause="11.8",
    series=SeriesRule(
        count=Limit("10.1", 10),
        # 6.5 in the units of Table X1.1; the 6.9 kJ/°C printed beside it cannot be meant.
        sd_j_per_k=Limit("10.1", 6.5 * BTU_PER_LB_J_PER_G),
        least_days=Limit("10.1", 3),
        most_days=Limit("10.1", 5),
    ),
    wire_j_per_g={Wire.NICHROME: 5980.0, Wire.IRON: 7330.0, Wire.PLATINUM: 0.0},
    wire_j_per_mm=_ASTM_WIRE_J_PER_MM,
    titration_j_per_ml=20.0,
    sulfur_after_titration_j_per_pct_g=55.2,
    conversions=_ASTM_CONVERSIONS,
    borrowed=(
        "The number for a constant drift, the sulfur term beside a nitric-only correction, and "
        "the values other than gross at constant volume and net at constant pressure, are "
        "borrowed from ISO 1928."
    ),
)

_IS_1350 = Standard(
    id=StandardId.IS_1350,
    title="IS 1350 (Part II):1970",
    method=Method.REGNAULT_PFAUNDLER,
    oxygen=OxygenWindow("5.1.1, 5.4.1.3", 2.5, 3.0, 3.2, 3.3),
    steady=SteadyRule("5.4.1.5", 600, 300, 0.00072),
    steady_adiabatic=SteadyRule("5.5.1.6", 420, 180, 0.001),
    after_period_s=300,
    main_period_s=Limit("5.4.2.2, 5.6.5", 600),
    resolution_k=Limit("5.2.6", 0.001),
    jacket_k=Limit("5.2.3", 0.1),
    working_range_clause="5.6.2.1",
    complete_combustion_clause="5.4.1.7",
    series=SeriesRule(
        count=Limit("5.6.4.2", 5),
        range_pct=Limit("5.6.4.2", 0.3),
        change_j_per_k=Limit("5.6.6", 5 * _CAL),
        age_days=Limit("5.6.6", 183),
    ),
    repeatability_j_per_g=Limit("5.4.3.3", 25 * _CAL),
    repeatability_adiabatic_j_per_g=Limit("5.5.3.2", 30 * _CAL),
    calorie_j=_CAL,
    unit=Unit.CAL_PER_G,
    rounding=10,
    wire_j_per_g={Wire.NICHROME: 335 * _CAL, Wire.IRON: 7500.0, Wire.PLATINUM: 100 * _CAL},
    wire_j_per_mm=_ASTM_WIRE_J_PER_MM,
    cotton_j_per_g=4180 * _CAL,
    titration_j_per_ml=1.43 * _CAL,
    nitric_j_per_ml=1.43 * _CAL,
    sulfuric_j_per_ml=3.60 * _CAL,
    sulfur_j_per_pct_g=22.5 * _CAL,
    sulfur_after_titration_j_per_pct_g=22.5 * _CAL * (1 - 1.43 / 3.60),
    conversions=replace(ISO_CONVERSIONS, net_v=on_total_hydrogen(53 * _CAL)),  # IS 2.3
    borrowed=(
        "Iron wire, and wire by length, use the constants of ASTM D5865. The upper oxygen limits "
        "and the values at constant pressure are borrowed from ISO 1928."
    ),
)

STANDARDS = {each.id: each for each in (_ISO_1928, _ASTM_D5865, _IS_1350, _ASTM_E711)}
