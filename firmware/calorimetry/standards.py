"""The constants and limits of each standard, as data."""

from __future__ import annotations

from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

INTERNATIONAL_CAL_J = 4.1868
FIFTEEN_DEGREE_CAL_J = 4.1855
BTU_PER_LB_J_PER_G = 2.326
HYDROGEN_IN_WATER = 2.016 / 18.015
OWN_RULE = "in-house"
"""In place of a clause: the limit is the laboratory's or bombcal's, and not the standard's."""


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

    @property
    def label(self) -> str:
        return self.value if self is Method.ADIABATIC else self.value.title()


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


class Span(Struct, frozen=True):
    clause: str
    low: float
    high: float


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
    exclusion_clause: str | None = None
    """The clause that lets only incomplete combustion remove a run from the series."""

    def least_runs(self, linear: bool) -> Limit:
        return (self.count_linear if linear else None) or self.count


class RangeRule(Struct, frozen=True):
    """Checks with more and less benzoic acid, which establish the working range."""

    clause: str
    runs: int
    """The number of runs at each end."""
    least_share: float
    """How far their rise must be from the calibration's, as a share of that."""
    limit_j_per_g: float
    required: bool = True
    """If not, a rise like those of the calibration needs no further evidence."""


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
    hydrogen_includes_minerals: bool = True
    """The hydrogen is that of the whole dry sample, including its minerals' combined water."""


class Standard(Struct, frozen=True, kw_only=True):
    id: StandardId
    title: str
    in_house: str = ""
    """The name of the laboratory's own method, if this is one. `id` is then its origin."""
    methods: tuple[Method, ...]
    """The corrections for heat exchange that are allowed. The first is the default."""
    method_clause: str
    oxygen: OxygenWindow
    same_oxygen_mpa: Limit | None
    """How far a run's pressure may be from its calibration's."""
    bomb_water_clause: str
    steady: SteadyRule
    steady_adiabatic: SteadyRule
    after_period_s: float
    main_period_s: Limit | None = None
    main_spread_s: Limit | None = None
    """How far the main periods of a series, and of its samples, may differ."""
    dynamic_clause: str | None = None
    """The clause that allows an automatic instrument to predict θ, and to model the settling."""
    dynamic_limit_k: Limit | None = None
    resolution_k: Limit | None
    jacket_k: Limit | None
    static_clause: str
    allows_static: bool = True
    static_rise_clause: str | None = None
    adiabatic_drift_k_per_min: Limit | None = None
    adiabatic_head_k: Limit | None = None
    adiabatic_final_c: Span | None = None
    same_reference_k: Limit | None = None
    reference_c: Span | None = None
    rise_k: Span | None = None
    calibrant_g: Span | None = None
    working_range: RangeRule | None
    weighing_pct: Limit | None = None
    aid_share_pct: Limit | None = None
    aid_interval_pct: Limit | None = None
    nitrogen_pct: Limit | None = None
    """The most nitrogen for which the nitric acid may be calculated from the heat."""
    complete_combustion_clause: str
    allows_unburned_carbon: bool = False
    duplicates_clause: str | None = None
    """The clause that requires two burns of each sample."""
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
    titrant_normality: float = 0.1
    nitric_j_per_ml: float = 6.0
    sulfuric_j_per_ml: float = 15.1
    # Which of the two applies follows from how the acid was found, and is never chosen.
    sulfur_j_per_pct_g: float = 94.1
    sulfur_after_titration_j_per_pct_g: float
    conversions: Conversions
    borrowed: str = ""

    @property
    def method(self) -> Method:
        return self.methods[0]

    def steady_rule(self, mode: JacketMode) -> SteadyRule:
        return self.steady_adiabatic if mode is JacketMode.ADIABATIC else self.steady

    def repeatability(self, mode: JacketMode) -> Limit | None:
        special = self.repeatability_adiabatic_j_per_g if mode is JacketMode.ADIABATIC else None
        return special or self.repeatability_j_per_g


def on_total_hydrogen(j_per_g_per_pct: float) -> Terms:
    """A deduction that a standard states for hydrogen including that of the moisture."""
    return Terms(-j_per_g_per_pct, water=-j_per_g_per_pct * HYDROGEN_IN_WATER)


ISO_CONVERSIONS = Conversions(  # ISO 1928 E.2, equations 21 and 20
    gross_p=Terms(6.15, -0.8, -0.8),
    net_v=Terms(-206.0, water=-23.05),
    net_p=Terms(-212.0, -0.8, -0.8, -24.43),
)
BS_7420_CONVERSIONS = Conversions(  # BS 7420 equations 1, 3 and 2
    gross_p=Terms(6.0, -0.8),
    net_v=Terms(-206.0, water=-23.0),
    net_p=Terms(-212.0, -0.8, water=-24.0),
    hydrogen_includes_minerals=False,  # the note to 5.3
)
_ASTM_CONVERSIONS = replace(ISO_CONVERSIONS, net_p=on_total_hydrogen(23.96 * 9))  # E711 12.4.2
_ASTM_WIRE_J_PER_MM = {Wire.NICHROME: 0.96, Wire.IRON: 1.13, Wire.PLATINUM: 0.0}
_CAL = FIFTEEN_DEGREE_CAL_J
# The ASTM methods ask for the same pressure, and give no tolerance. This one is ISO 1928's.
_SAME_OXYGEN_MPA = 0.2

_ISO_1928 = Standard(
    id=StandardId.ISO_1928,
    title="ISO 1928:2009",
    methods=(Method.REGNAULT_PFAUNDLER, Method.DICKINSON, Method.ADIABATIC),
    method_clause="8.6, B.5",
    oxygen=OxygenWindow("8.2.1", 2.8, 3.0, 3.2, 3.3),
    same_oxygen_mpa=Limit("9.5, 10.1", 0.4),  # any two pressures within its window
    bomb_water_clause="9.5, C.2",
    steady=SteadyRule("B.4", 120, 300, 0.001),
    steady_adiabatic=SteadyRule("A.4", 120, 180, 0.001),
    after_period_s=300,
    main_period_s=Limit("A.4, B.4.2", 600),
    main_spread_s=Limit("A.4, B.4.2", 120),
    dynamic_clause="C.1",
    resolution_k=Limit("6.2.5", 0.001),
    jacket_k=Limit("6.2.4", 0.1),
    static_clause="6.2.4",
    static_rise_clause="B.2",
    adiabatic_drift_k_per_min=Limit("6.2.4", 0.0005),
    same_reference_k=Limit("C.2", 1.0),
    reference_c=Span("C.2", 15, 35),
    working_range=RangeRule("9.3, C.2", 3, 0.15, 50),
    weighing_pct=Limit("8.2.1", 0.01),
    aid_share_pct=Limit("8.1", 50),
    aid_interval_pct=Limit("8.1", 0.10),
    complete_combustion_clause="8.5.1",
    duplicates_clause="10.2",
    series=SeriesRule(
        count=Limit("9.5", 5),
        count_linear=Limit("9.5", 8),
        rsd_pct=Limit("9.7", 0.20),
        change_pct=Limit("9.8", 0.25),
        age_days=Limit("9.8", 183),
        exclusion_clause="9.7.1",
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
    methods=(Method.REGNAULT_PFAUNDLER, Method.DICKINSON, Method.ADIABATIC),
    method_clause="10.7",
    oxygen=OxygenWindow("10.2.3", 2.0, 2.9, 3.0, 3.0),
    same_oxygen_mpa=Limit("10.2.3", _SAME_OXYGEN_MPA),
    bomb_water_clause="10.2.1",
    steady=SteadyRule("10.4.1", 60, 30, 0.06, on_slope=True),
    steady_adiabatic=SteadyRule("10.4.1", 60, 30, 0.002, on_slope=True),
    after_period_s=120,
    dynamic_clause="10.4.2",
    dynamic_limit_k=Limit("10.4.2", 0.002),
    resolution_k=Limit("6.6.1", 0.0001),
    jacket_k=Limit("6.5", 0.1),
    static_clause="6.5",
    allows_static=False,
    calibrant_g=Span("10.1", 0.8, 1.2),
    # The clauses ask for ±25 %. A weighed pellet may be slightly nearer than that.
    working_range=RangeRule("10.9.2, 10.9.3", 2, 0.24, 56),
    nitrogen_pct=Limit("10.6.1.2", 2),
    complete_combustion_clause="10.5.5",
    series=SeriesRule(
        count=Limit("10.8.1", 10), rsd_pct=Limit("10.8.2", 0.17), exclusion_clause="10.8.1"
    ),
    check_j_per_g=Limit(OWN_RULE, 56),  # 11.1 asks for regular checks; the figure is of 10.9.3
    check_count=2,
    wire_j_per_g={Wire.NICHROME: 5900.0, Wire.IRON: 7500.0, Wire.PLATINUM: 0.0},
    wire_j_per_mm=_ASTM_WIRE_J_PER_MM,
    titration_j_per_ml=4.2,
    titrant_normality=0.0709,  # 3.757 g/l of sodium carbonate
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
    methods=(Method.DICKINSON, Method.ADIABATIC),
    method_clause="12.1, 12.2",
    oxygen=OxygenWindow("11.4", 2.03, 2.9, 3.04, 3.04),
    same_oxygen_mpa=Limit("11.4", _SAME_OXYGEN_MPA),
    bomb_water_clause="11.2",
    steady=SteadyRule("11.6", 300, 300, 0.001),
    steady_adiabatic=SteadyRule("11.7", 300, 180, 0.001),
    after_period_s=300,
    resolution_k=Limit("11.6", 0.002),
    jacket_k=None,
    static_clause="6.4",
    allows_static=False,
    adiabatic_head_k=Limit("11.7", 0.01),
    working_range=RangeRule("10.2", 3, 0.15, 50, required=False),  # the figures are ISO's
    complete_combustion_clause="11.8",
    series=SeriesRule(
        count=Limit("10.1", 10),
        # 6.5 in the units of Table X1.1; the 6.9 kJ/°C printed beside it cannot be meant.
        sd_j_per_k=Limit("10.1", 6.5 * BTU_PER_LB_J_PER_G),
        least_days=Limit("10.1", 3),
        most_days=Limit("10.1", 5),
        exclusion_clause="10.1",
    ),
    wire_j_per_g={Wire.NICHROME: 5980.0, Wire.IRON: 7330.0, Wire.PLATINUM: 0.0},
    wire_j_per_mm=_ASTM_WIRE_J_PER_MM,
    titration_j_per_ml=20.0,
    titrant_normality=0.34,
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
    methods=(Method.REGNAULT_PFAUNDLER, Method.WHITAKER, Method.ADIABATIC),
    method_clause="5.4.2.2, 5.5",
    oxygen=OxygenWindow("5.1.1, 5.4.1.3", 2.5, 3.0, 3.2, 3.3),
    same_oxygen_mpa=None,  # 5.1.1
    bomb_water_clause="5.4.1.3",
    steady=SteadyRule("5.4.1.5", 600, 300, 0.00072),
    steady_adiabatic=SteadyRule("5.5.1.6", 420, 180, 0.001),
    after_period_s=300,
    main_period_s=Limit("5.4.2.2, 5.6.5", 600),
    resolution_k=Limit("5.2.6", 0.001),
    jacket_k=Limit("5.2.3", 0.1),
    static_clause="5.2.3",
    adiabatic_drift_k_per_min=Limit("5.2.3.3", 0.0005),
    adiabatic_final_c=Span("5.5.1.4", 26, 28),
    rise_k=Span("5.4.1.1", 2, 3),
    working_range=None,
    complete_combustion_clause="5.4.1.7",
    allows_unburned_carbon=True,  # 5.4.2.5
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
