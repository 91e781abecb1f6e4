"""The table of IS 1350-2 Table 1: the proximate analysis and the gross value on five bases."""

from __future__ import annotations

from firmware.calorimetry.bases import Bases, Basis
from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import Standard, Unit
from firmware.calorimetry.units import reported
from firmware.reports.document import Section

_HEADINGS = {
    Basis.AIR_DRIED: "As analysed",
    Basis.AS_RECEIVED: "As received",
    Basis.EQUILIBRATED: "40 °C, 60 % RH",
    Basis.DRY: "Dry",
    Basis.MINERAL_FREE: "dmf",
}
_LINES = (
    "Moisture, %",
    "Ash, %",
    "Volatile matter, %",
    "Fixed carbon, %",
    "Gross value, kcal/g",
    "Total sulfur, %",
)
_UNKNOWN = "–"


def is_form_section(bases: Bases, fuel: Findings, standard: Standard) -> Section:
    columns = [_column(basis, bases, fuel, standard) for basis in _HEADINGS]
    table = [("", *_HEADINGS.values()), *zip(_LINES, *columns, strict=True)]
    return Section("Analysis, in the form of IS 1350-2 Table 1", (), table)


def _column(basis: Basis, bases: Bases, fuel: Findings, standard: Standard) -> list[str]:
    if basis not in bases.values:
        return [_UNKNOWN] * len(_LINES)
    cal_per_g = int(reported(bases.values[basis].gross_v_j_per_g, Unit.CAL_PER_G, standard))
    analysed, ash, volatile = fuel.moisture_pct, fuel.ash_pct, fuel.volatile_pct
    carbon = None
    if analysed is not None and ash is not None and volatile is not None:
        carbon = 100 - analysed - ash - volatile
    parts = [ash, volatile, carbon, fuel.sulfur_pct]
    moisture = {
        Basis.AIR_DRIED: analysed,
        Basis.AS_RECEIVED: fuel.total_moisture_pct,
        Basis.EQUILIBRATED: fuel.equilibrium_moisture_pct,
        Basis.DRY: 0.0,
    }.get(basis)
    share = (100 - (moisture or 0.0)) / (100 - (analysed or 0.0))
    if basis is Basis.MINERAL_FREE:
        # 6.5: a tenth of the ash is water of hydration, which was counted as volatile matter.
        share, parts = 1.0, [None] * 4
        if carbon is not None and volatile is not None and ash is not None:
            volatile = 100 * (volatile - 0.1 * ash) / (carbon + volatile - 0.1 * ash)
            parts[1:3] = volatile, 100 - volatile
    *proximate, sulfur = (None if part is None else part * share for part in parts)
    cells = [_UNKNOWN if part is None else f"{part:.1f}" for part in (moisture, *proximate)]
    return [*cells, f"{cal_per_g / 1000:.2f}", _UNKNOWN if sulfur is None else f"{sulfur:.2f}"]
