"""A laboratory's own method: one of the standards, with some of its figures replaced."""

from typing import Annotated, Any

from msgspec import Meta
from msgspec.structs import asdict, replace

from firmware.calorimetry.standards import (
    OWN_RULE,
    STANDARDS,
    Limit,
    OxygenWindow,
    Span,
    Standard,
    StandardId,
    Wire,
    on_total_hydrogen,
)
from hal.wiring import Section

# These are safety limits. No method fires above the first, or keeps a charge above the second.
_HIGHEST_MPA, _CONDEMN_MPA = 3.2, 3.3
_FILL_MARGIN_MPA = 0.1
Pressure = Annotated[float, Meta(ge=1.5, le=_HIGHEST_MPA)]
Positive = Annotated[float, Meta(gt=0, le=5000)]
WireHeat = Annotated[float, Meta(ge=0, le=10000)]
_CONSTANTS = (
    *("cotton_j_per_g", "titration_j_per_ml", "sulfur_j_per_pct_g"),
    *("sulfur_after_titration_j_per_pct_g", "rounding"),
)
_LIMITS = ("repeatability_j_per_g", "check_j_per_g", "aid_share_pct", "resolution_k")
_SERIES_LIMITS = {
    "calibration_runs": "count",
    "calibration_rsd_pct": "rsd_pct",
    "calibration_change_pct": "change_pct",
    "calibration_age_days": "age_days",
}


class InHouse(Section, frozen=True, kw_only=True):
    """A figure that is not given keeps the value of the standard in `based_on`."""

    name: Annotated[str, Meta(min_length=1, max_length=60)]
    based_on: StandardId

    oxygen_low_mpa: Pressure | None = None
    oxygen_fill_mpa: Pressure | None = None
    oxygen_high_mpa: Pressure | None = None

    nichrome_j_per_g: WireHeat | None = None
    iron_j_per_g: WireHeat | None = None
    nichrome_j_per_mm: Annotated[float, Meta(ge=0, le=5)] | None = None
    iron_j_per_mm: Annotated[float, Meta(ge=0, le=5)] | None = None
    cotton_j_per_g: Annotated[float, Meta(ge=10000, le=50000)] | None = None
    titration_j_per_ml: Annotated[float, Meta(gt=0, le=60)] | None = None
    sulfur_j_per_pct_g: Annotated[float, Meta(ge=0, le=120)] | None = None
    sulfur_after_titration_j_per_pct_g: Annotated[float, Meta(ge=0, le=70)] | None = None
    net_j_per_g_per_pct_hydrogen: Annotated[float, Meta(ge=200, le=230)] | None = None

    repeatability_j_per_g: Positive | None = None
    check_j_per_g: Positive | None = None
    aid_share_pct: Annotated[float, Meta(gt=0, le=100)] | None = None
    resolution_k: Annotated[float, Meta(gt=0, le=0.05)] | None = None
    rise_low_k: Annotated[float, Meta(gt=0, le=10)] | None = None
    rise_high_k: Annotated[float, Meta(gt=0, le=10)] | None = None
    calibration_runs: Annotated[int, Meta(ge=2, le=30)] | None = None
    calibration_rsd_pct: Annotated[float, Meta(gt=0, le=5)] | None = None
    calibration_change_pct: Annotated[float, Meta(gt=0, le=5)] | None = None
    calibration_age_days: Annotated[int, Meta(ge=1, le=3650)] | None = None
    duplicates: bool | None = None
    rounding: Annotated[int, Meta(ge=1, le=1000)] | None = None

    def __post_init__(self) -> None:
        window = self._oxygen()
        room_mpa = min(window.target_mpa - window.low_mpa, window.high_mpa - window.target_mpa)
        if round(room_mpa, 6) < _FILL_MARGIN_MPA:
            raise ValueError(
                f"a fill to {window.target_mpa:g} MPa must be {_FILL_MARGIN_MPA} MPa or more "
                f"inside {window.low_mpa:g} to {window.high_mpa:g} MPa; give oxygen_low_mpa, "
                "oxygen_fill_mpa and oxygen_high_mpa"
            )
        low_k, high_k = self.rise_low_k, self.rise_high_k
        if (low_k is None) != (high_k is None) or (low_k and high_k and low_k >= high_k):
            raise ValueError(
                "give both rise_low_k and rise_high_k, with the first below the second"
            )

    def standard(self) -> Standard:
        base = STANDARDS[self.based_on]
        given = {name: value for name, value in asdict(self).items() if value is not None}
        changes: dict[str, Any] = {name: given[name] for name in _CONSTANTS if name in given}
        changes |= {name: Limit(OWN_RULE, given[name]) for name in _LIMITS if name in given}
        if self.repeatability_j_per_g:
            changes["repeatability_adiabatic_j_per_g"] = None
        if self.rise_low_k and self.rise_high_k:
            changes["rise_k"] = Span(OWN_RULE, self.rise_low_k, self.rise_high_k)
        if self.duplicates is not None:
            changes["duplicates_clause"] = OWN_RULE if self.duplicates else None
        if net := self.net_j_per_g_per_pct_hydrogen:
            changes["conversions"] = replace(base.conversions, net_p=on_total_hydrogen(net))
        for unit in ("j_per_g", "j_per_mm"):
            usual = getattr(base, f"wire_{unit}")
            changes[f"wire_{unit}"] = {w: given.get(f"{w}_{unit}", usual[w]) for w in Wire}
        series: dict[str, Any] = {}
        for name, rule in _SERIES_LIMITS.items():
            series |= {rule: Limit(OWN_RULE, given[name])} if name in given else {}
        # A limit on the same property replaces the standard's, whatever unit that is in.
        series |= {"sd_j_per_k": None, "range_pct": None} if "rsd_pct" in series else {}
        series |= {"change_j_per_k": None} if "change_pct" in series else {}
        return replace(
            base,
            title=f"In-house method {self.name}, derived from {base.title}",
            in_house=self.name,
            oxygen=self._oxygen(),
            series=replace(base.series, **series),
            **changes,
        )

    def _oxygen(self) -> OxygenWindow:
        usual = STANDARDS[self.based_on].oxygen
        if not (self.oxygen_low_mpa or self.oxygen_fill_mpa or self.oxygen_high_mpa):
            return usual
        high_mpa = self.oxygen_high_mpa or usual.high_mpa
        return OxygenWindow(
            OWN_RULE,
            self.oxygen_low_mpa or usual.low_mpa,
            self.oxygen_fill_mpa or usual.target_mpa,
            high_mpa,
            min(high_mpa + round(usual.condemn_mpa - usual.high_mpa, 6), _CONDEMN_MPA),
        )
