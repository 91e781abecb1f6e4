"""The fields of the sample form. Which of them are shown depends on the kind of run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from firmware.panel.forms.fields import Field, Texts, choice, named, text
from firmware.panel.forms.series import method_fields
from firmware.panel.live_data import RecentRecords
from firmware.records.material import MaterialKind
from firmware.records.sample import MOST_AIDS, Fuel, Origin, RunKind

_KINDS = named(RunKind) | {"check": "check run", "aid": "aid's value"}
_AID_KEYS = [f"aid{place}" for place in range(1, MOST_AIDS + 1)]


def sample_fields(records: RecentRecords) -> list[Field]:
    procedure = records.instrument.instrument if records.instrument else None
    by_total_mass = procedure is not None and procedure.water_basis == "constant-total-mass"
    bombs = choice("bomb", "Bomb", named(records.serials, "choose one"), required=True)
    references = records.material_names(MaterialKind.REFERENCE)
    materials = named(records.material_names(*MaterialKind), "default")

    def is_fuel(texts: Texts) -> bool:
        return is_sample(texts) or texts.get("material") in references

    def has_no_lot(texts: Texts) -> bool:
        return not _is_unknown(texts) and not texts.get("material")

    return [
        choice("kind", "Kind of run", _KINDS),
        text("sample_id", "Sample name", when=is_sample),
        *[choice("material", "Material", materials, when=lambda t: not is_sample(t))]
        * (len(materials) > 1),
        choice("fuel", "Fuel", named(Fuel, "other / duplicate"), when=_is_unknown),
        Field("expected_j_per_g", "Expected value", "J/g", when=has_no_fuel),
        *[bombs] * (len(records.serials) > 1),
        Field("crucible_g", "Crucible", "g", required=by_total_mass, more=not by_total_mass),
        Field("mass_g", "Mass", "g", required=True),
        Field("findings.sulfur_pct", "Sulfur", "%", more=True, when=is_fuel),
        Field("findings.moisture_pct", "Moisture", "%", more=True, when=is_fuel),
        *aid_fields(records),
        Field("aid_g", "Combustion aid", "g", more=True),
        Field("aid_j_per_g", "Aid calorific value", "J/g", more=True),
        Field("calibrant_j_per_g", "Certified value", "J/g", more=True, when=has_no_lot),
        *method_fields(records.instrument, more=True),
        text("note", "Note", more=True),
        text("customer", "Customer", more=True, when=is_sample),
        text("formula", "Formula", more=True, when=is_sample),
        *(
            text(f"origin.{name}", name.replace("_", " ").capitalize(), more=True, when=is_sample)
            for name in Origin.__struct_fields__
        ),
    ]


def aid_fields(records: RecentRecords) -> Iterator[Field]:
    """Each registered aid is a table of its own, and appears once the one before is chosen."""
    names = records.material_names(MaterialKind.AID, MaterialKind.CALIBRANT)
    for place, key in enumerate(_AID_KEYS[: len(names)]):
        needs = [f"{each}.name" for each in _AID_KEYS[: place + 1]]

        def offered(texts: Texts, needs: list[str] = needs[:-1]) -> bool:
            return all(map(texts.get, needs))

        def chosen(texts: Texts, needs: list[str] = needs) -> bool:
            return all(map(texts.get, needs))

        label = f"Registered aid {place + 1}"
        yield choice(f"{key}.name", label, named(names, "none"), more=True, when=offered)
        yield Field(
            f"{key}.mass_g", f"Mass of aid {place + 1}", "g", required=True, more=True, when=chosen
        )


def with_aids(values: dict[str, Any]) -> dict[str, Any]:
    """Gather the aids' tables into the list that a sample has."""
    aids = [values[key] for key in _AID_KEYS if "mass_g" in values.get(key, ())]
    return {k: v for k, v in values.items() if k not in _AID_KEYS} | (
        {"aids": aids} if aids else {}
    )


def aid_texts(aids: list[dict[str, Any]], with_masses: bool) -> dict[str, str]:
    texts = {}
    for key, aid in zip(_AID_KEYS, aids, strict=False):
        texts[f"{key}.name"] = aid["name"]
        texts[f"{key}.mass_g"] = str(aid["mass_g"]) * with_masses
    return texts


def is_sample(texts: Texts) -> bool:
    return texts.get("kind", RunKind.SAMPLE) == RunKind.SAMPLE


def has_no_fuel(texts: Texts) -> bool:
    return _is_unknown(texts) and not texts.get("fuel")


def _is_unknown(texts: Texts) -> bool:
    return texts.get("kind") not in (RunKind.CALIBRATION, RunKind.CHECK)
