"""`analyse`: evaluate a recorded trace, with no instrument."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from firmware.calorimetry.standards import Method, StandardId, Wire
from firmware.cli import fuel
from firmware.cli.fuel import Number, number
from firmware.cli.output import show, show_json, tell
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput

commands = typer.Typer()
Text = str | None

_EXAMPLES = examples(
    "analyse run.csv --draw",
    "analyse run.csv --mass-g 0.9372 --calibrant-j-per-g 26465 --fuse-j 60 --nitric-j 35.7",
    "analyse coal.xlsx --mass-g 1.0434 --heat-capacity-j-per-k 10131 --sulfur-pct 0.34",
    "analyse short.csv --learn-from a.csv --learn-from b.csv --learn-from c.csv --json",
)


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


@commands.command("analyze", hidden=True, epilog=_EXAMPLES)
@commands.command(epilog=_EXAMPLES)
def analyse(
    file: Annotated[Path, typer.Argument(help="Times and temperatures, as text or xlsx.")],
    standard: Annotated[StandardId | None, typer.Option(help="Default: iso1928.")] = None,
    method: Annotated[Method | None, typer.Option(help="Default: the standard's.")] = None,
    mass_g: Annotated[Number, number("The mass of the sample or calibrant.")] = None,
    calibrant_j_per_g: Annotated[Number, number("Its certified value: gives ε.")] = None,
    heat_capacity_j_per_k: Annotated[Number, number("Or ε: gives the gross value.")] = None,
    learn_from: Annotated[
        list[Path] | None, _text("FILE", "A complete run of the same instrument. Repeatable.")
    ] = None,
    as_json: AsJson = False,
    unit: fuel.UnitOption = None,
    plot: Annotated[Path | None, _text("FILE.svg", "Save the curve and its periods.")] = None,
    draw: Annotated[bool, typer.Option("--draw", help="Draw them in the terminal.")] = False,
    # Periods
    fore_start_s: Annotated[Number, number("Where the fore-period starts.")] = None,
    fired_at_s: Annotated[Number, number("The firing. Default: found from the curve.")] = None,
    main_end_s: Annotated[Number, number("Where the after-period starts.")] = None,
    leak_per_min: Annotated[Number, number("An adiabatic bucket's heat leak.")] = None,
    # The file
    time_column: Annotated[Text, _text("COLUMN", "A number from 1, or a heading.")] = None,
    temperature_column: Annotated[Text, _text("COLUMN", "The bucket's.")] = None,
    jacket_column: Annotated[Text, _text("COLUMN", "The jacket's, or none.")] = None,
    time_unit: Annotated[Text, _text("s|min", "The unit of the times.")] = None,
    temperature_unit: Annotated[Text, _text("C|K|F", "The unit of the temperatures.")] = None,
    interval_s: Annotated[Number, number("The step between readings that have no time.")] = None,
    run: Annotated[int | None, number("One of several runs in the file, from 1.")] = None,
    sheet: Annotated[Text, _text("SHEET", "A sheet's name or number.")] = None,
    encoding: Annotated[Text, _text("NAME", "A code page, such as cp1250.")] = None,
    decimal: Annotated[Text, _text(".|,", "The decimal mark.")] = None,
    date_order: Annotated[Text, _text("mdy|dmy|ymd", "The order within dates.")] = None,
    # Heat that was not the sample's
    fuse_j: Annotated[Number, number("The fuse's heat.")] = None,
    fuse_length_mm: Annotated[Number, number("Or the length of wire burned.")] = None,
    fuse_mass_g: Annotated[Number, number("Or its mass.")] = None,
    fuse_wire: Annotated[Wire | None, typer.Option(help="Default: nichrome.")] = None,
    cotton_g: Annotated[Number, number("Cotton thread burned.")] = None,
    ignition_j: Annotated[Number, number("Electrical ignition energy.")] = None,
    nitric_j: Annotated[Number, number("The heat of the nitric acid alone.")] = None,
    nitric_j_per_kj: Annotated[Number, number("Or the calculated nitric factor.")] = None,
    titration_ml: Annotated[Number, number("Or all the acid, in the standard's alkali.")] = None,
    barium_ml: Annotated[Number, number("Or a double titration: barium hydroxide,")] = None,
    hydrochloric_ml: Annotated[Number, number("and hydrochloric acid.")] = None,
    sulfur_pct: Annotated[Number, number("Sulfur in the sample as analysed.")] = None,
    unburned_carbon_mg: Annotated[Number, number("Carbon left in the crucible.")] = None,
    aid_mass_g: Annotated[Number, number("A combustion aid's mass,")] = None,
    aid_j_per_g: Annotated[Number, number("and its gross value.")] = None,
    # The heat capacity's basis
    crucible_g: Annotated[Number, number("At constant total mass: ε is for no crucible.")] = None,
    bomb_ml: Annotated[Number, number("Adjust benzoic acid to a bomb of this volume,")] = None,
    bomb_water_ml: Annotated[Number, number("with this much water (default 1),")] = None,
    oxygen_mpa: Annotated[Number, number("and this much oxygen (default 3).")] = None,
    water_kg: Annotated[Number, number("Refer ε to 25 °C (IS 1350-2): the water,")] = None,
    steel_kg: Annotated[Number, number("the steel,")] = None,
    brass_kg: Annotated[Number, number("and the brass and bronze.")] = None,
    # A thermometer read by eye
    certificate: Annotated[
        list[str] | None, _text("READING=CORRECTION", "A thermometer certificate. Repeatable.")
    ] = None,
    stem: Annotated[Number, number("The emergent stem's temperature, with either")] = None,
    immersed_to: Annotated[Number, number("the reading at the water's surface,")] = None,
    calibrated_stem: Annotated[Number, number("or the stem's at its calibration.")] = None,
    thermometer_k: Annotated[Number, number("Any other correction to the rise.")] = None,
    scale_zero_c: Annotated[Number, number("The temperature at a reading of zero.")] = None,
    # Other bases
    moisture_pct: fuel.Moisture = None,
    total_moisture_pct: fuel.TotalMoisture = None,
    equilibrium_moisture_pct: fuel.EquilibriumMoisture = None,
    hydrogen_pct: fuel.Hydrogen = None,
    oxygen_pct: fuel.Oxygen = None,
    nitrogen_pct: fuel.Nitrogen = None,
    ash_pct: fuel.Ash = None,
    volatile_pct: fuel.Volatile = None,
    pyritic_sulfur_pct: fuel.Pyrites = None,
    # Standard uncertainties
    heat_capacity_u_j_per_k: Annotated[Number, number("The standard uncertainty of ε,")] = None,
    calibrant_u_j_per_g: Annotated[Number, number("of the certified value,")] = None,
    mass_u_g: Annotated[Number, number("of the mass,")] = None,
    water_u_g: Annotated[Number, number("of the bucket's water,")] = None,
    corrections_u_j: Annotated[Number, number("and of the fuse and acid heat.")] = None,
    # What ASTM D5865 borrows
    sulfur_j_per_pct_g: Annotated[Number, number("D5865 only: replaces the borrowed 94.1.")] = None,
    sulfur_after_titration_j_per_pct_g: Annotated[
        Number, number("D5865 only: replaces the borrowed 55.2.")
    ] = None,
    net_j_per_g_per_pct_hydrogen: fuel.NetConstant = None,
) -> None:
    """Evaluate a recorded trace: its corrected rise θ, and heat capacity ε or gross value."""
    options = dict(locals())
    from dataclasses import fields

    from firmware.cli import analysis_output
    from firmware.reports.plot import curve_svg
    from firmware.traces.analysis.analyse import analyse as analysed
    from firmware.traces.analysis.request import Request
    from firmware.traces.tracefile import ReadOptions

    request = fuel.from_options(Request, options)
    reading = ReadOptions(**{field.name: options[field.name] for field in fields(ReadOptions)})
    if plot and plot.suffix.lower() != ".svg":
        raise BadInput("--plot writes SVG, so end its name in .svg. --draw plots in the terminal.")
    analysis = analysed(file, reading, request, learn_from or ())
    trace, evaluation = analysis.file.trace, analysis.evaluation
    tell(*(f"warning: {warning}" for warning in analysis.warnings))
    if draw:
        (tell if as_json else show)(*analysis_output.curve_lines(trace, evaluation.periods))
    if as_json:
        show_json(analysis_output.as_json(analysis))
    else:
        analysis_output.show_analysis(analysis, unit or analysis.standard.unit)
    if plot:
        try:
            plot.write_text(curve_svg(trace, evaluation), encoding="utf-8")
        except OSError as error:
            raise BadInput(f"Cannot write {plot}: {error.strerror}. Check --plot.") from error
