"""`convert` and `gas` calculate the other calorific values from one that is known."""

from __future__ import annotations

from textwrap import wrap
from typing import Annotated, Any, Literal

from msgspec import Meta

from firmware.calorimetry.bases import Bases
from firmware.calorimetry.standards import Standard, StandardId, Unit
from firmware.cli.options import ANALYSIS, UnitOption, from_options
from firmware.cli.output import show, show_json, show_result, table, tell, warn
from firmware.cli.parser import Argument, AsJson, Commands, group, only, takes
from firmware.errors import BadInput
from firmware.instrument.settings import Borrowed
from firmware.laboratory.conversion import Conversion
from firmware.reports.bases import BASES_KEY, bases_json, bases_table

commands = Commands()
BORROWED = group(
    "Constants that ASTM D5865 borrows from other standards",
    Borrowed,
    sulfur_j_per_pct_g="The sulfur correction, in J per % and per g, in place of 94.1.",
    sulfur_after_titration_j_per_pct_g="The sulfur correction after a titration, in J per % and "
    "per g, in place of 55.2.",
    net_j_per_g_per_pct_hydrogen="The net correction, in J/g per % hydrogen, in place of 215.64.",
)
_VALUES = group(
    "Known values (give one of the two gross values)",
    Conversion,
    gross_dry_j_per_g="The gross calorific value of the dry fuel, in J/g.",
    gross_j_per_g="The gross calorific value of the fuel as analysed, in J/g.",
    mineral_water_pct="The water of the mineral matter, in % of the dry fuel. The default is a "
    "tenth of the ash; give 0 for coke.",
)
GasValue = Annotated[float, Meta(gt=0, le=500)]
Rules = Literal["iso1928", "astm-d5865", "is1350", "astm-e711", "bs7420"]


@commands.add(
    "convert --gross-dry-j-per-g 27230 --hydrogen-pct 4.19",
    "convert --gross-j-per-g 24995 --moisture-pct 1.79 --unit kcal/kg",
)
@takes(_VALUES, ANALYSIS, only(BORROWED, "net_j_per_g_per_pct_hydrogen"))
def convert(
    standard: Annotated[Rules, "The standard whose constants are used."] = "iso1928",
    unit: UnitOption = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Convert a solid or liquid fuel's value to other bases. This gives gross and net values."""
    options["standard"] = None if standard == "bs7420" else StandardId(standard)
    conversion = from_options(Conversion, options)
    rules, bases = conversion.rules(), conversion.bases()
    warnings = list(bases.notes)
    if bases.hydrogen_pct is None:
        warnings.append("Net values need --hydrogen-pct, or --volatile-pct with --ash-pct.")
    warn(*warnings)
    extra = {"standard": standard, "borrowed": rules.borrowed, "warnings": warnings}
    source = wrap(f"The constants are from {rules.title}. {rules.borrowed}", 80)
    lines = bases_lines(bases, unit or rules.unit, rules)
    show_result(as_json, bases_json(bases) | extra, *lines, *source)


@commands.add("gas CH4=92 C2H6=5 N2=2 CO2=1 --gross-mj-per-m3 38.1", "gas methane --json")
def gas(
    components: Annotated[
        list[str], Argument("Each gas with its share, as a mole fraction or in %.", "GAS=SHARE")
    ],
    gross_mj_per_m3: Annotated[
        GasValue | None, "The gross value at constant pressure, 15 °C and 101.325 kPa, in MJ/m³."
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Calculate a gas mixture's four calorific values (BS 7420)."""
    from firmware.calorimetry.gas import gas_values

    values = gas_values(_mixture(components), gross_mj_per_m3)
    if as_json:
        show_json(values)
        return
    show(
        f"For each mole of gas: V_gr {values.v_gross:.4f}, water formed E "
        f"{values.water_formed:.4f}, V_net {values.v_net:.4f} (BS 7420 6.3 to 6.5)"
    )
    if gross_mj_per_m3 is None:
        tell("Give --gross-mj-per-m3 for the four calorific values.")
        return
    gross = ["gross", f"{values.gross_p_mj_per_m3:.2f}", f"{values.gross_v_mj_per_m3:.2f}"]
    net = ["net", f"{values.net_p_mj_per_m3:.2f}", f"{values.net_v_mj_per_m3:.2f}"]
    show(*table(["MJ/m³", "constant pressure", "constant volume"], [gross, net]))


def bases_lines(bases: Bases, unit: Unit, standard: Standard) -> list[str]:
    header, *rows = bases_table(bases, unit, standard)
    return [*table(header, rows), BASES_KEY]


def _mixture(components: list[str]) -> dict[str, float]:
    if len(components) == 1 and "=" not in components[0]:
        return {components[0]: 1.0}
    mixture: dict[str, float] = {}
    for component in components:
        name, _, share = component.partition("=")
        if name in mixture:
            raise BadInput(f"{name[:40]!r} is given twice. Add its shares together.")
        try:  # No share reaches 1000, so a comma is always a decimal mark.
            mixture[name] = float(share.removesuffix("%").replace(",", "."))
        except ValueError:
            raise BadInput(f"{component[:40]!r} has no share. Write it as in CH4=92.5.") from None
    return mixture
