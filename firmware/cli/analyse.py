"""`analyse` evaluates a recorded trace. It needs no instrument."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from firmware.calorimetry.standards import Standard
from firmware.cli.convert import BORROWED
from firmware.cli.options import FINDINGS, SAMPLE, UnitOption, from_options
from firmware.cli.output import show, show_result, tell, warn
from firmware.cli.parser import Argument, AsJson, Commands, Option, group, only, takes
from firmware.errors import BadInput
from firmware.home import Home
from firmware.instrument.loader import load_instrument
from firmware.instrument.settings import chosen_standard
from firmware.traces.analysis.request import Request
from firmware.validation import as_option

commands = Commands()
_SAMPLE = group(
    "Sample (give a certified value to find ε, or give ε to find the gross value)",
    Request,
    mass_g="The mass of the sample or calibrant, in g.",
    calibrant_j_per_g="The certified calorific value of the calibrant, in J/g.",
    heat_capacity_j_per_k="The calorimeter's heat capacity ε, in J/K.",
    aid_g="The mass of the combustion aid, in g.",
    aid_j_per_g="The gross calorific value of the combustion aid, in J/g.",
    formula=Option("A pure compound's formula, such as C10H8, for its molar values.", "FORMULA"),
)
_KNOWN_RISE = group(
    "A rise that is already known, in place of a file",
    Request,
    rise_k="The corrected temperature rise, in K.",
    rise_u_k="The standard uncertainty of that rise, in K.",
    final_c="The final temperature, in °C, for --water-kg and --bomb-ml. The default is 25.",
)
_METHOD = group(
    "Method and periods (times that are not given are found from the curve)",
    Request,
    standard="The standard to follow. The default is iso1928.",
    method="The correction for heat exchange. The default is the standard's.",
    fore_start_s="The time at which the fore-period starts, in s.",
    fired_at_s="The time of firing, in s.",
    main_end_s="The time at which the main period ends, in s.",
    leak_per_min="The heat leak of an adiabatic calorimeter's bucket, per min.",
)
_FILE = group(
    "File format (what is not given is found from the file)",
    object,
    time_column=Option("The heading of the time column, or its number from 1.", "COLUMN"),
    temperature_column=Option("The heading or number of the bucket's column.", "COLUMN"),
    jacket_column=Option("The heading or number of the jacket's column, or none.", "COLUMN"),
    time_unit=Option("The unit of the times.", "s|min"),
    temperature_unit=Option("The unit of the temperatures.", "C|K|F"),
    interval_s=Option("The time between readings, in s, if the file has no times.", kind=float),
    run=Option("The run to evaluate, counted from 1, if the file has several.", kind=int),
    sheet=Option("The name or number of the workbook's sheet.", "SHEET"),
    encoding=Option("The file's character encoding, such as cp1250.", "NAME"),
    decimal=Option("The decimal mark that the file uses.", ".|,"),
    date_order=Option("The order of the day, month and year in dates.", "mdy|dmy|ymd"),
)
_CAPACITY = group(
    "Adjustments to the heat capacity and the calibrant",
    Request,
    crucible_g="The crucible's mass, in g, at constant total mass. ε is then for no crucible.",
    bomb_ml="The volume of the bomb, in ml. The value of benzoic acid is adjusted to it.",
    bomb_water_ml="The water in the bomb, in ml, for --bomb-ml. The default is 1.",
    oxygen_mpa="The oxygen pressure, in MPa, for --bomb-ml. The default is 3.",
    water_kg="The mass of water, in kg. ε is then referred to 25 °C (IS 1350-2).",
    steel_kg="The mass of steel in the calorimeter, in kg, for --water-kg.",
    brass_kg="The mass of brass and bronze in the calorimeter, in kg, for --water-kg.",
)
_POINT = "A point of the thermometer's certificate, such as 24.5=-0.003. Repeat it for each point."
_THERMOMETER = group(
    "Thermometer corrections",
    Request,
    certificate=Option(_POINT, "READING=CORRECTION", kind=list[str]),
    stem="The temperature of the emergent stem, in °C (or °F if the file is).",
    immersed_to="The scale reading at the water's surface, in °C (or °F), for --stem.",
    calibrated_stem="The stem's temperature at its calibration, in °C (or °F), for --stem.",
    thermometer_k="A further correction to add to the rise, in K.",
    scale_zero_c="The temperature at a reading of zero, in °C, as on a Beckmann thermometer.",
)
_UNCERTAINTIES = group(
    "Standard uncertainties",
    Request,
    heat_capacity_u_j_per_k="The uncertainty of the heat capacity, in J/K.",
    calibrant_u_j_per_g="The uncertainty of the calibrant's certified value, in J/g.",
    mass_u_g="The uncertainty of one weighing of the sample or the combustion aid, in g.",
    water_u_g="The uncertainty of the mass of water in the bucket, in g.",
    corrections_u_j="The uncertainty of the fuse and acid corrections, in J.",
)


@commands.add(
    "analyse run.csv --draw",
    "analyse run.csv --mass-g 0.9372 --calibrant-j-per-g 26465",
    "analyse coal.xlsx --mass-g 1.0434 --heat-capacity-j-per-k 10131",
    "analyse cut.csv --learn-from a --learn-from b --learn-from c",
    "analyse --rise-k 2.63 --mass-g 1.0434 --heat-capacity-j-per-k 10131",
    alias="analyze",
)
@takes(
    _SAMPLE,
    _KNOWN_RISE,
    _METHOD,
    only(SAMPLE, "in_house"),
    _FILE,
    FINDINGS,
    _CAPACITY,
    _THERMOMETER,
    _UNCERTAINTIES,
    BORROWED,
)
def analyse(
    file: Annotated[Path | None, Argument("The times and temperatures, as text or xlsx.")] = None,
    learn_from: Annotated[
        list[Path] | None, "A complete run of the same instrument. Repeat it for three or more."
    ] = None,
    plot: Annotated[Path | None, "Save the curve and its periods in this SVG file."] = None,
    draw: Annotated[bool, "Draw the curve and its periods in the terminal."] = False,
    unit: UnitOption = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Evaluate a recorded trace. This gives its corrected rise θ, and ε or the gross value."""
    from firmware.cli.analyse_output import analysis_json, analysis_lines, curve_lines
    from firmware.reports.plot import curve_svg
    from firmware.traces.analysis.analyse import analyse as analyse_trace
    from firmware.traces.tracefile import ReadOptions

    points = [point.replace(",", ".") for point in options["certificate"] or ()]
    request = from_options(Request, options | {"certificate": points, "unit": unit})
    reading = ReadOptions(**{field.name: options[field.name] for field in fields(ReadOptions)})
    in_house = _in_house(options["in_house"], request)
    if (file is None) == (request.rise_k is None):
        raise BadInput("Give either a FILE of readings or --rise-k. See `bombcal analyse --help`.")
    if file is None:
        for_files = {"learn_from": learn_from, "plot": plot, "draw": draw, "certificate": points}
        if unused := [name for name, value in (vars(reading) | for_files).items() if value]:
            raise BadInput(f"{as_option(unused[0])} needs a file. Leave it out with --rise-k.")
        standard = in_house or chosen_standard(request.standard, request.borrowed)
        _show_known_rise(request, standard, as_json)
        return
    if plot and plot.suffix.lower() != ".svg":
        raise BadInput("--plot writes SVG, so end its name in .svg. --draw plots in the terminal.")
    analysis = analyse_trace(file, reading, request, learn_from or (), in_house)
    trace, evaluation = analysis.file.trace, analysis.evaluation
    warn(*analysis.warnings)
    if draw:
        (tell if as_json else show)(*curve_lines(trace, evaluation.periods))
    show_result(as_json, analysis_json(analysis), *analysis_lines(analysis, unit))
    if plot:
        try:
            plot.write_text(curve_svg(trace, evaluation), encoding="utf-8")
        except OSError as error:
            raise BadInput(f"Cannot write {plot}: {error.strerror}. Check --plot.") from error


def _in_house(name: str | None, request: Request) -> Standard | None:
    if name is None:
        return None
    return load_instrument(Home.find().instrument_file).standard(request.standard, name)


def _show_known_rise(request: Request, standard: Standard, as_json: bool) -> None:
    from firmware.cli.analyse_output import known_rise_json, known_rise_lines
    from firmware.traces.analysis.known_rise import from_known_rise

    rise, found = from_known_rise(request, standard)
    warnings = list(found.warnings)
    if request.rise_u_k is None:
        warnings.append("The interval leaves out the uncertainty of the rise. Give --rise-u-k.")
    warn(*warnings)
    keys = known_rise_json(request, rise, found, standard, warnings)
    show_result(as_json, keys, *known_rise_lines(rise, found, request.unit, standard))
