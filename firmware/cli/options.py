"""The options that several commands share, and the conversion of options to a struct."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import msgspec

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import Unit
from firmware.cli.parser import Argument, Option, group
from firmware.errors import BadInput
from firmware.records.material import Name
from firmware.records.sample import FUEL_NAMES, MOST_AIDS, Origin, PortionMass, Sample, Text
from firmware.records.selection import Selection
from firmware.validation import as_option, problems, read_value, require_none

T = TypeVar("T", bound=msgspec.Struct)

Ordinal = Annotated[int, msgspec.Meta(ge=1, le=2**53)]
WhichRun = Annotated[
    Ordinal | None, Argument("The run's number. The default is the latest.", "RUN")
]
Operator = Annotated[Text, Option("The name of the operator.", "NAME")]
SampleName = Annotated[Text | None, Argument("The sample's name.", "ID")]
SampleRun = Annotated[Ordinal | None, "Choose the determination that contains this run."]
UnitOption = Annotated[Unit | None, "The unit in which calorific values are printed."]

_COMMON_FUELS = ", ".join(name for names in FUEL_NAMES.values() for name in names)
_CHARGE = group(
    "Sample",
    Sample,
    sample_id=Option("The sample's name. Runs with the same name are duplicates.", "NAME"),
    mass_g="The mass of the sample or calibrant, in g.",
    kind="The kind of run. The default is sample.",
    fuel="The kind of fuel, which sets the expected calorific value. These names are read as "
    f"their kind: {_COMMON_FUELS}.",
    expected_j_per_g="The expected calorific value, in J/g, for the check of the bomb's limit.",
    calibrant_j_per_g="The certified calorific value of the benzoic acid, in J/g.",
    material=Option("The registered material that is burned, if it is not a sample.", "NAME"),
    formula=Option("A pure compound's formula, such as C10H8, for its molar values.", "FORMULA"),
    crucible_g="The mass of the crucible, in g, for work at constant total mass.",
    bomb=Option("The bomb's serial number, if several bombs are in use.", "SERIAL"),
    standard="The standard to follow. The default is in the instrument file.",
    in_house=Option("An in-house method of the instrument file, in place of a standard.", "NAME"),
)
_AIDS = group(
    "Combustion aids",
    Sample,
    aid_g="The mass of the combustion aid, in g.",
    aid_j_per_g="The gross calorific value of the combustion aid, in J/g.",
    aids=Option(
        "A registered aid and its mass in g, such as oil=0.2. Repeat it for each aid.",
        "NAME=MASS",
        ("--aid",),
        kind=list[str],
    ),
)
SAMPLE = {**_CHARGE, **_AIDS}
_NOTES = group(
    "Notes for the report",
    Sample,
    operator=Option("The name of the operator.", "NAME"),
    customer="The customer, for the certificate.",
    note="A note to print in the report.",
)
_ORIGIN = group(
    "Sample details for the IS 1350-2 report form",
    Origin,
    source="The colliery and seam that the sample came from.",
    received="The date on which the sample was received.",
    prepared="The date on which the sample was prepared.",
    nature="The nature of the sample.",
    character="The character of the sample.",
    size="The size of the sample.",
    gross_weight="The gross weight of the sample, with its unit.",
    sampled_by="The person who took the sample.",
)
_FUSE = group(
    "Fuse and ignition (give the fuse's heat, length or mass)",
    Findings,
    fuse_j="The heat from the fuse wire, in J.",
    fuse_length_mm="The length of fuse wire that burned, in mm.",
    fuse_mass_g="The mass of fuse wire that burned, in g.",
    fuse_wire=Option("The metal of the fuse wire. The default is nichrome.", "METAL"),
    cotton_g="The mass of cotton thread that burned, in g.",
    ignition_j="The electrical energy of the ignition, in J.",
)
_ACIDS = group(
    "Acids, sulfur and residue (give the acid in one way only)",
    Findings,
    nitric_j="The heat from forming nitric acid, in J.",
    nitric_j_per_g="A fixed nitric acid correction, in J/g of sample.",
    nitric_j_per_kj="The calculated nitric acid factor, in J per kJ released.",
    titration_ml="The volume of the standard's alkali that neutralised all the acid, in ml.",
    barium_ml="The volume of barium hydroxide in a double titration, in ml.",
    hydrochloric_ml="The volume of hydrochloric acid in a double titration, in ml.",
    titrant_normality="The alkali's own concentration, in N. The default is the standard's.",
    barium_normality="The barium hydroxide's own concentration, in N. The default is 0.1.",
    hydrochloric_normality="The hydrochloric acid's own concentration, in N. The default is 0.1.",
    sulfur_pct="The sulfur in the sample as analysed, in %.",
    unburned_carbon_mg="The mass of carbon left in the crucible, in mg.",
)
ANALYSIS = group(
    "Fuel analysis (for net values and other bases)",
    Findings,
    moisture_pct="The moisture in the analysis sample, in %.",
    total_moisture_pct="The total moisture, in %, for the as-received basis.",
    equilibrium_moisture_pct="The moisture at 40 °C and 60 % humidity, in %.",
    hydrogen_pct="The hydrogen in the dry fuel, in %, for the net values.",
    oxygen_pct="The oxygen in the dry fuel, in %.",
    nitrogen_pct="The nitrogen in the dry fuel, in %.",
    ash_pct="The ash as analysed, in %, for the ash-free and mineral-matter-free bases.",
    volatile_pct="The volatile matter as analysed, in %. With the ash, it estimates the hydrogen.",
    pyritic_sulfur_pct="The pyritic sulfur as analysed, in %.",
)
FINDINGS = {**_FUSE, **_ACIDS, **ANALYSIS}
WHOLE_SAMPLE = {**SAMPLE, **_NOTES, **_ORIGIN, **FINDINGS}
FILTERS = group(
    "Filters",
    Selection,
    search="Select runs by a part of the sample's name, or by number.",
    kind="Select runs of this kind.",
    status="Select runs whose result has this status.",
    outcome="Select runs that ended in this way.",
    standard="Select runs that followed this standard.",
    bomb=Option("Select runs that used this bomb.", "SERIAL"),
    first="Select runs with this number or a higher one.",
    last="Select runs with this number or a lower one.",
    since="Select runs on or after this date (UTC).",
    until="Select runs on or before this date (UTC).",
)


def given(options: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in options.items() if value not in (None, [])}


def from_options(kind: type[T], options: Mapping[str, object]) -> T:
    """Build `kind` from the options that were given. Options are flat, but `kind` may be nested."""

    def nested(kind: Any) -> dict[str, object]:
        raw = {}
        for field in msgspec.structs.fields(kind):
            is_table = isinstance(field.default, msgspec.Struct)
            raw[field.name] = nested(type(field.default)) if is_table else options.get(field.name)
        if "aids" in raw:
            raw["aids"] = _aids(raw["aids"])
        return given(raw)

    values, found = nested(kind), []
    for key, what in problems(kind, values):
        # The message of a rule about several fields contains their names.
        if key.rpartition(".")[2].partition("[")[0] not in options:
            key, what = "", re.sub(r"`(\w+)`|\b(\w+_\w+)", lambda m: as_option(m[1] or m[2]), what)
        found.append((key, what))
    require_none(found, label=as_option)
    return msgspec.convert(values, kind)


def _aids(entries: Any) -> list[object] | None:
    """Text is read as NAME=MASS. The aids of an earlier run are tables already."""
    aids: list[object] = []
    for entry in entries or ():
        if not isinstance(entry, str):
            aids.append(entry)
            continue
        name, _, mass = entry.rpartition("=")
        try:
            aids.append({"name": read_value(Name, name), "mass_g": read_value(PortionMass, mass)})
        except ValueError as error:
            cause = f"its mass {error}" if name else "write its name and mass, as in oil=0.2"
            raise BadInput(f"--aid {entry[:40]}: {cause}") from None
    if len(aids) > MOST_AIDS:
        raise BadInput(f"--aid: a charge can have at most {MOST_AIDS} aids.")
    return aids or None
