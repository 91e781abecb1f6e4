"""`convert` and `gas`: one calorific value turned into the others."""

from __future__ import annotations

from enum import StrEnum
from textwrap import wrap
from typing import Annotated

import typer

from firmware.cli import fuel
from firmware.cli.fuel import Number, number
from firmware.cli.output import show, show_json, show_table, tell
from firmware.cli.usage import AsJson, examples
from firmware.errors import BadInput

commands = typer.Typer()


class Rules(StrEnum):
    ISO_1928 = "iso1928"
    ASTM_D5865 = "astm-d5865"
    IS_1350 = "is1350"
    ASTM_E711 = "astm-e711"
    BS_7420 = "bs7420"


@commands.command(
    epilog=examples(
        "convert --gross-dry-j-per-g 27230 --hydrogen-pct 4.19 --total-moisture-pct 8.9",
        "convert --gross-j-per-g 24995 --moisture-pct 1.79 --ash-pct 12.1 --unit cal/g",
    )
)
def convert(
    gross_dry_j_per_g: Annotated[Number, number("The dry fuel's gross value.")] = None,
    gross_j_per_g: Annotated[Number, number("Or the gross value as analysed.")] = None,
    hydrogen_pct: fuel.Hydrogen = None,
    oxygen_pct: fuel.Oxygen = None,
    nitrogen_pct: fuel.Nitrogen = None,
    moisture_pct: fuel.Moisture = None,
    total_moisture_pct: fuel.TotalMoisture = None,
    equilibrium_moisture_pct: fuel.EquilibriumMoisture = None,
    ash_pct: fuel.Ash = None,
    volatile_pct: fuel.Volatile = None,
    pyritic_sulfur_pct: fuel.Pyrites = None,
    mineral_water_pct: Annotated[
        Number, number("BS 7420 only: the mineral matter's water, in the dry fuel.")
    ] = None,
    net_j_per_g_per_pct_hydrogen: fuel.NetConstant = None,
    standard: Annotated[Rules, typer.Option(help="Whose constants apply.")] = Rules.ISO_1928,
    unit: fuel.UnitOption = None,
    as_json: AsJson = False,
) -> None:
    """Give a solid or liquid fuel's gross and net values on each basis."""
    options = dict(locals())
    from firmware.calorimetry.standards import StandardId
    from firmware.laboratory.conversion import Conversion

    british = standard is Rules.BS_7420
    options["standard"] = None if british else StandardId(standard.value)
    conversion = fuel.from_options(Conversion, options)
    rules, bases = conversion.rules(), conversion.bases()
    warnings = list(bases.notes)
    if bases.hydrogen_pct is None:
        warnings.append("Net values need --hydrogen-pct, or --volatile-pct with --ash-pct.")
    tell(*(f"warning: {warning}" for warning in warnings))
    if as_json:
        extra = {"standard": standard, "borrowed": rules.borrowed, "warnings": warnings}
        from firmware.reports.bases import bases_json

        show_json(bases_json(bases) | extra)
        return
    fuel.show_bases(bases, unit or rules.unit, rules)
    show(*wrap(f"By {rules.title}. {rules.borrowed}", 80))


@commands.command(
    epilog=examples("gas CH4=92 C2H6=5 N2=2 CO2=1 --gross-mj-per-m3 38.1", "gas methane --json")
)
def gas(
    components: Annotated[
        list[str], typer.Argument(metavar="GAS=SHARE...", help="Mole fractions, or per cent.")
    ],
    gross_mj_per_m3: Annotated[
        Number, number("The gross value at constant pressure, 15 °C and 101.325 kPa.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give a gas mixture's four calorific values, by BS 7420."""
    from firmware.calorimetry.gas import gas_values

    if gross_mj_per_m3 is not None and not 0 < gross_mj_per_m3 <= 500:
        raise BadInput(f"--gross-mj-per-m3 must be above 0 and at most 500, not {gross_mj_per_m3}.")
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
    rows = [
        ["gross", f"{values.gross_p_mj_per_m3:.2f}", f"{values.gross_v_mj_per_m3:.2f}"],
        ["net", f"{values.net_p_mj_per_m3:.2f}", f"{values.net_v_mj_per_m3:.2f}"],
    ]
    show_table(["MJ/m³", "const. p", "const. V"], rows)


def _mixture(components: list[str]) -> dict[str, float]:
    if len(components) == 1 and "=" not in components[0]:
        return {components[0]: 1.0}
    mixture: dict[str, float] = {}
    for component in components:
        name, _, share = component.partition("=")
        if name in mixture:
            raise BadInput(f"{name[:40]!r} is given twice. Add its shares together.")
        try:
            mixture[name] = float(share.removesuffix("%").replace(",", "."))
        except ValueError:
            raise BadInput(f"{component[:40]!r} has no share. Write it as in CH4=92.5.") from None
    return mixture
