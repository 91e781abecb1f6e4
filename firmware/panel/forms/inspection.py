"""The form for a run's findings, after the bomb is opened. It also amends a final result."""

from __future__ import annotations

from msgspec.structs import replace

from firmware.calorimetry.findings import Findings
from firmware.calorimetry.standards import Wire
from firmware.errors import Refused
from firmware.laboratory.requests import Finish
from firmware.panel.context import PanelContext
from firmware.panel.formatting import run_title, status_label
from firmware.panel.forms.fields import YES_NO, Field, Kind, as_texts, choice, named, text
from firmware.panel.forms.form import Form, Values
from firmware.records.entries import RULES, Status
from firmware.records.sample import RunKind
from firmware.records.views import Record, Row
from firmware.service.client import Client
from firmware.simulation.controls import SimulatorState
from firmware.validation import problems

_COMBUSTION = {"": "not yet inspected", "true": "complete", "false": "soot or unburned"}
# The ways to enter the fuse and the acid. Each is identified by the key of its first field.
_ENTRY_METHODS = {
    "fuse": {"fuse_length_mm": "length", "fuse_mass_g": "mass", "fuse_j": "energy"},
    "acid": {
        "titration_ml": "titration",
        "barium_ml": "double titration",
        "nitric_j": "energy",
        "nitric_j_per_g": "fixed, per gram",
        "nitric_j_per_kj": "calculated factor",
    },
}
_ANALYSIS = {
    "total_moisture_pct": "Total moisture",
    "equilibrium_moisture_pct": "Equil. moisture",
    "ash_pct": "Ash",
    "volatile_pct": "Volatile matter",
    "pyritic_sulfur_pct": "Pyritic sulfur",
    "hydrogen_pct": "Hydrogen, dry",
    "oxygen_pct": "Oxygen, dry",
    "nitrogen_pct": "Nitrogen, dry",
}


async def inspection_form(panel: PanelContext, run: int) -> Form:
    record = await panel.service.call("record", Record, run=run)
    row, result = record.row, record.result
    if result is None:
        raise Refused(f"Run {row.run} has no result to inspect or amend.")
    amends, stored = result.status is not Status.PRELIMINARY, as_texts(result.findings)
    found = await panel.service.run(lambda client: _simulated_findings(client, record))
    texts = as_texts(found.updated(result.findings), "findings.")
    for name, methods in _ENTRY_METHODS.items():
        entered = (key for key in methods if f"findings.{key}" in texts)
        texts[name] = next(entered, panel.entry_methods.get(name, ""))

    async def save(values: Values) -> None:
        cleared = [key for key in stored if not form.submitted[f"findings.{key}"].strip()]
        values |= {"version": result.version, "withdrawn": cleared, "operator": panel.operator}
        saved = await panel.service.call("finish", Record, run=run, **values)
        panel.entry_methods = {name: form.submitted[name] for name in _ENTRY_METHODS}
        missing = ", ".join(saved.results[-1].missing)
        needs = f": it needs {missing}" if saved.row.status is Status.PRELIMINARY else ""
        panel.notify(
            f"Run {row.run} is {status_label(saved.row)}{needs}. {' '.join(saved.notices)}"
        )

    hint = "Check the bomb for soot and unburned sample. Measure the fuse. Titrate the washings."
    if amends:
        hint = "The earlier version is kept. To correct the mass or the name, press More (F3)."
    elif found != Findings():
        hint = "The simulator has filled in the fuse and the acid. Choose “complete”, then Save."
    form = Form(
        panel,
        f"{'Amend' if amends else 'Inspect'} run {row.run} · {run_title(row)}",
        _fields(record, amends),
        save,
        texts=texts,
        check=lambda values: problems(Finish, values),
        hint=hint,
        signed=True,
    )
    return form


def _simulated_findings(client: Client, record: Record) -> Findings:
    """A simulated bomb cannot be opened, so the simulator supplies its latest run's findings."""
    if record.row.status is not Status.PRELIMINARY or not client.status().simulated:
        return Findings()
    simulator = client.call("simulate", SimulatorState)
    # The order matters: if no later run has begun by now, the values belong to this run.
    (latest,) = client.call("runs", list[Row], limit=1)
    if latest.run != record.row.run or not simulator.nitric_j:  # a restart clears the values
        return Findings()
    sulfur_pct = 0.0 if record.run.burns_fuel else None
    nitric_j = round(simulator.nitric_j, 1)
    return Findings(fuse_j=simulator.fuse_j, nitric_j=nitric_j, sulfur_pct=sulfur_pct)


def _fields(record: Record, amends: bool) -> list[Field]:
    def amount(switch: str, key: str, label: str, unit: str, method: str = "") -> Field:
        """The field is shown while `switch` is set to `method`, which by default is its own key."""
        return Field(f"findings.{key}", label, unit, when=lambda t: t[switch] == (method or key))

    def normality(key: str, label: str, method: str) -> Field:
        return replace(amount("acid", key, label, "N", method), more=True)

    calibrated = record.results[-1].calibration is not None
    fields = [
        choice("findings.complete_combustion", "Combustion", _COMBUSTION, kind=Kind.FLAG),
        choice("fuse", "Fuse entered as", _ENTRY_METHODS["fuse"], kind=Kind.SWITCH),
        amount("fuse", "fuse_length_mm", "Wire burned", "mm"),
        amount("fuse", "fuse_mass_g", "Wire burned", "g"),
        amount("fuse", "fuse_j", "Fuse", "J"),
        choice("acid", "Acid entered as", _ENTRY_METHODS["acid"], kind=Kind.SWITCH),
        amount("acid", "titration_ml", "Titre", "ml"),
        amount("acid", "barium_ml", "Barium hydroxide", "ml"),
        amount("acid", "hydrochloric_ml", "Hydrochloric acid", "ml", method="barium_ml"),
        amount("acid", "nitric_j", "Nitric acid", "J"),
        amount("acid", "nitric_j_per_g", "Nitric acid", "J/g"),
        amount("acid", "nitric_j_per_kj", "Nitric acid", "J/kJ"),
        normality("titrant_normality", "Titrant", "titration_ml"),
        normality("barium_normality", "Barium strength", "barium_ml"),
        normality("hydrochloric_normality", "Acid strength", "barium_ml"),
        choice("findings.fuse_wire", "Wire", named(Wire, "default: nichrome"), more=True),
        Field("findings.cotton_g", "Cotton", "g", more=True),
        Field("findings.ignition_j", "Ignition energy", "J", more=True),
        Field("findings.unburned_carbon_mg", "Unburned carbon", "mg", more=True),
    ]
    if record.run.burns_fuel:
        fields.append(Field("findings.sulfur_pct", "Sulfur", "%"))
        fields.append(Field("findings.moisture_pct", "Moisture", "%"))
        fields += [Field(f"findings.{k}", label, "%", more=True) for k, label in _ANALYSIS.items()]
    if record.row.kind is RunKind.CONDITIONING:
        fields = [fields[0], *(replace(each, more=True) for each in fields[1:])]
    elif record.row.kind is not RunKind.CALIBRATION:
        fields.append(Field("calibration", "Use calibration", "no.", Kind.INTEGER, more=calibrated))
    return [
        *fields,
        text("restated.sample_id", "Corrected name", more=True),
        Field("restated.mass_g", "Corrected mass", "g", more=True),
        *[choice("recalculate", "Apply current rules", YES_NO, kind=Kind.FLAG)]
        * (record.results[-1].rules < RULES),
        text("reason", "Reason", required=amends, more=not amends),
    ]
