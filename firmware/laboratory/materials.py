"""The register of materials, and the values that a run takes from it."""

from __future__ import annotations

from datetime import date
from typing import Any

import msgspec
from msgspec.structs import replace

from firmware.calorimetry.duplicates import agree, mean_u
from firmware.calorimetry.standards import OWN_RULE, Limit
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.errors import BadInput, Refused
from firmware.records.entries import Status
from firmware.records.material import Material, MaterialKind, MaterialState
from firmware.records.sample import AidPortion, RunKind, Sample
from firmware.records.store import Store
from firmware.validation import checked

_EXPIRES_SOON_DAYS, _LEAST_AID_RUNS = 30, 2
_AID_REPEATABILITY = 0.0045  # the 120 J/g of ISO 1928 11.1, as a share of a coal's value
_BURNS = {
    RunKind.CALIBRATION: (MaterialKind.CALIBRANT,),
    RunKind.CHECK: (MaterialKind.CALIBRANT, MaterialKind.REFERENCE),
    RunKind.AID: (MaterialKind.AID,),
    RunKind.CONDITIONING: tuple(MaterialKind),
}
_AIDS = (MaterialKind.AID, MaterialKind.CALIBRANT)


def register(store: Store) -> dict[str, Material]:
    return {entry.material.name: entry.material for entry in store.material_entries()}


def material_state(material: Material, today: date) -> MaterialState:
    left_days = (material.expires_on - today).days if material.expires_on else None
    statuses = {
        "retired": material.retired,
        "expired": material.has_expired(today),
        "no value": material.j_per_g is None,
        "expires soon": left_days is not None and left_days <= _EXPIRES_SOON_DAYS,
    }
    return MaterialState(material, next((k for k, v in statuses.items() if v), "in date"))


def changed_material(store: Store, fields: dict[str, Any], new: bool) -> Material:
    old = register(store).get(str(fields.get("name")))
    if new and old is not None:
        raise Refused(f"{old.name} is already registered. Update it, or choose another name.")
    if not new and old is None:
        raise Refused("No material has that name. `bombcal material` lists them.")
    if "determined_by" in fields:
        raise BadInput("Only `bombcal material determine` records the runs that gave a value.")
    material = checked(Material, (msgspec.to_builtins(old) if old else {}) | fields, "The material")
    if old is None:
        return material
    if material.kind is not old.kind:
        raise BadInput("A material's kind cannot change. Retire it, and register a new one.")
    if material.j_per_g != old.j_per_g and old.determined_by:
        interval = (
            None if material.interval_j_per_g == old.interval_j_per_g else material.interval_j_per_g
        )
        return replace(material, determined_by=(), interval_j_per_g=interval)
    return material


def determined_aid(store: Store, name: str) -> Material:
    """The aid, with the mean of all its final runs as its value."""
    if (material := register(store).get(name)) is None or material.kind is not MaterialKind.AID:
        raise Refused(f"No combustion aid is called {name}. `bombcal material` lists them.")
    results = [
        store.results(row.run)[-1]
        for row in reversed(store.rows(kind=RunKind.AID))
        if row.status in (Status.FINAL, Status.AMENDED) and not row.excluded
        if store.run(row.run).sample.material == name
    ]
    if len(results) < _LEAST_AID_RUNS:
        raise Refused(
            f"An aid's value needs {_LEAST_AID_RUNS} final runs of the kind aid, and {name} has "
            f"{len(results)}. Burn it alone, and finish each run."
        )
    values = [result.gross_j_per_g or 0.0 for result in results]
    if not agree(Limit(OWN_RULE, _AID_REPEATABILITY * max(values)), values):
        raise Refused(
            f"The runs of {name} differ by {max(values) - min(values):.0f} J/g, which is too much. "
            "Find the cause, and exclude the faulty run with its reason."
        )
    fields = {
        "j_per_g": round(sum(values) / len(values), 1),
        "interval_j_per_g": round(COVERAGE_FACTOR * mean_u(values, [r.budget for r in results]), 1),
        "determined_by": [result.run for result in results],
    }
    return checked(Material, msgspec.to_builtins(material) | fields, f"The runs of {name}")


def material_of(store: Store, sample: Sample, today: date) -> Material | None:
    """What a run burns. Benzoic acid is taken from the one lot that is in use, if there is one."""
    known, name = register(store), sample.material
    of_benzoic_acid = sample.kind in (RunKind.CALIBRATION, RunKind.CHECK)
    if name is None and of_benzoic_acid and sample.calibrant_j_per_g is None:
        lots = [m for m in known.values() if m.kind is MaterialKind.CALIBRANT and not m.retired]
        lots = [lot for lot in lots if not lot.has_expired(today)] or lots[-1:]
        if len(lots) > 1:
            names = ", ".join(lot.name for lot in lots)
            raise BadInput(
                f"Several lots of benzoic acid are in use: --material takes one of {names}."
            )
        name = lots[0].name if lots else None
    if name is None:
        return None
    # A conditioning run's result is disregarded, so it may use up an expired material.
    until = None if sample.kind is RunKind.CONDITIONING else today
    material = _usable(known, name, _BURNS[sample.kind], until)
    if sample.calibrant_j_per_g not in (None, material.j_per_g):
        raise BadInput(f"The register gives the value of {name}. Leave out the certified value.")
    return material


def valued_aids(store: Store, aids: tuple[AidPortion, ...], today: date) -> tuple[AidPortion, ...]:
    known, valued = register(store) if aids else {}, list[AidPortion]()
    for aid in aids:
        material = _usable(known, aid.name, _AIDS, today)
        if material.j_per_g is None:
            raise Refused(f"{aid.name} has no calorific value yet. Enter it, or determine it.")
        if any(each.name == aid.name for each in valued):
            raise BadInput(f"{aid.name} is given twice. Add its masses together.")
        valued.append(replace(aid, j_per_g=material.j_per_g, u_j_per_g=material.u_j_per_g))
    return tuple(valued)


def _usable(
    known: dict[str, Material], name: str, kinds: tuple[MaterialKind, ...], today: date | None
) -> Material:
    suitable = [each.name for each in known.values() if each.kind in kinds and not each.retired]
    if name not in suitable:
        remedy = f"Choose from {', '.join(suitable)}" if suitable else "See `bombcal material`"
        raise BadInput(f"No {' or '.join(kinds)} in use is called {name}. {remedy}.")
    if today is not None and known[name].has_expired(today):
        raise Refused(
            f"{name} expired on {known[name].expires_on}. Use another lot, or update the date if "
            "its certificate has been extended."
        )
    return known[name]
