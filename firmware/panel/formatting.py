"""Results as text, in the unit and on the basis that the operator has chosen."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from enum import Enum
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from firmware.calorimetry.bases import Basis, Values
from firmware.calorimetry.conformity import Check, Scope
from firmware.calorimetry.standards import STANDARDS, Standard, Unit
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.calorimetry.units import reported, unrounded
from firmware.errors import Refused
from firmware.panel.rerun import MISFIRES
from firmware.records.entries import Result
from firmware.records.sample import RunKind
from firmware.records.views import Record, Row

T = TypeVar("T")


class Quantity(Enum):
    GROSS_V = "gross, constant volume"
    NET_P = "net, constant pressure"
    NET_V = "net, constant volume"
    GROSS_P = "gross, constant pressure"

    def of(self, values: Values) -> float | None:
        found: float | None = getattr(values, f"{self.name.lower()}_j_per_g")
        return found


class Headline(Struct, frozen=True):
    value: str
    unit: str
    uncertainty: str
    what: str


class ResultView(Struct, frozen=True):
    """How results are shown. If `unit` is None, each result uses the unit of its standard."""

    unit: Unit | None = None
    basis: Basis = Basis.AIR_DRIED
    quantity: Quantity = Quantity.GROSS_V

    def next_unit(self, standard: Standard) -> ResultView:
        return replace(self, unit=_next_in(list(Unit), self.unit or standard.unit))

    def next_basis(self, result: Result) -> ResultView:
        bases = list(result.bases.values) if result.bases else []
        if len(bases) < 2:
            raise Refused("Other bases need the sample's moisture. Press i to enter it.")
        return replace(self, basis=_next_in(bases, self._available(result).basis))

    def next_quantity(self, result: Result) -> ResultView:
        if result.bases is None or result.bases.hydrogen_pct is None:
            raise Refused("Net values need the moisture and the hydrogen. Press i to enter them.")
        return replace(self, quantity=_next_in(list(Quantity), self.quantity))

    def headline(self, record: Record) -> Headline | None:
        """The main value of a run, or None if the run has no value."""
        if not record.results:
            return None
        result, standard = record.results[-1], record.run.standard
        if record.row.kind is RunKind.CALIBRATION and result.heat_capacity_j_per_k is not None:
            spread = f"± {COVERAGE_FACTOR * (result.heat_capacity_u_j_per_k or 0):.1f} (95 %)"
            return Headline(f"{result.heat_capacity_j_per_k:.1f}", "J/K", spread, "heat capacity")
        if result.bases is None or not result.gross_j_per_g:
            return None
        view, unit = self._available(result), self.unit or standard.unit
        values = result.bases.values[view.basis]
        scale = values.gross_v_j_per_g / result.gross_j_per_g
        u_j_per_g = COVERAGE_FACTOR * (result.gross_u_j_per_g or 0.0) * scale
        what = f"{view.quantity.value}, {view.basis.label}"
        if view.quantity is not Quantity.GROSS_V and result.bases.hydrogen_estimated:
            what += " (estimate)"
        value = reported(view.quantity.of(values) or 0.0, unit, standard)
        return Headline(value, unit, f"± {unrounded(u_j_per_g, unit, standard)} (95 %)", what)

    def rounded(self, j_per_g: float, standard: Standard) -> str:
        unit = self.unit or standard.unit
        return f"{reported(j_per_g, unit, standard)} {unit}"

    def of_row(self, row: Row) -> str:
        if row.gross_j_per_g is not None:
            standard = STANDARDS[row.standard]
            if row.rounding is not None:
                standard = replace(standard, rounding=row.rounding)
            return self.rounded(row.gross_j_per_g, standard)
        if row.kind is RunKind.CALIBRATION and row.heat_capacity_j_per_k is not None:
            return f"{row.heat_capacity_j_per_k:.1f} J/K"
        return "" if row.theta_k is None else f"θ {row.theta_k:.4f} K"

    def _available(self, result: Result) -> ResultView:
        """This view, with the default in place of a basis or quantity that is missing."""
        bases = result.bases.values if result.bases else {}
        basis = self.basis if self.basis in bases else Basis.AIR_DRIED
        known = basis in bases and self.quantity.of(bases[basis]) is not None
        return ResultView(self.unit, basis, self.quantity if known else Quantity.GROSS_V)


def status_label(row: Row) -> str:
    if row.excluded:
        return "excluded"
    if row.status is not None:
        return row.status
    if row.fault in MISFIRES:
        return "misfire"
    return (row.fault or row.outcome or "running").replace("_", " ")


def run_title(row: Row) -> str:
    return row.sample_id or ("unnamed" if row.kind is RunKind.SAMPLE else f"{row.kind} run")


def conformity_summary(checks: Sequence[Check]) -> tuple[bool | None, str]:
    """The verdict is on the run. Deviations that every result has are only counted."""
    own = [each for each in checks if each.scope is Scope.RUN]
    for met, words in ((False, "NOT MET"), (None, "Not demonstrated")):
        if names := [each.what.partition(" (")[0].lower() for each in own if each.met is met]:
            return met, f"{words}: {'; '.join(names)}"
    if usual := sum(not each.met for each in checks):
        return True, f"No fault in this run. Deviations of the instrument and method: {usual}"
    return True, f"All {len(checks)} requirements are met"


def local_time(moment: datetime, form: str = "%Y-%m-%d %H:%M") -> str:
    return moment.astimezone().strftime(form)


def minutes_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _next_in(choices: list[T], current: T) -> T:
    return choices[(choices.index(current) + 1) % len(choices)]
