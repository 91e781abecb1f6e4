"""`run --again` repeats an earlier run's sample. Options override the stored values."""

from __future__ import annotations

from collections.abc import Mapping

import msgspec

from firmware.calorimetry.findings import Findings
from firmware.cli.options import from_options, given
from firmware.cli.output import tell
from firmware.errors import BadInput
from firmware.panel.rerun import read_rerun
from firmware.service.client import Client
from firmware.validation import as_option

_OF_THE_MATERIAL = ("material", "calibrant_j_per_g")


def options_again(
    client: Client, run: int | None, options: Mapping[str, object], from_balance: bool
) -> dict[str, object]:
    """Return the sample's options. If `run` is None, the latest run is used."""
    rerun, new = read_rerun(client, run), given(options)
    weighed = {*new, "mass_g"} if from_balance else set(new)
    if missing := [key for key in rerun.to_weigh if key not in weighed]:
        names = (
            as_option(key.removesuffix("s")) + " (or --weigh)" * (key == "mass_g")
            for key in missing
        )
        raise BadInput(f"{rerun.explanation} Give {' and '.join(names)}.")
    if not rerun.to_weigh and "mass_g" not in weighed:
        tell(rerun.explanation)

    old = dict(rerun.values)
    origin: dict[str, object] = old.pop("origin", {})
    known = msgspec.convert(old.pop("findings", {}), Findings)
    if from_balance:
        old.pop("mass_g", None)
    if "material" in new or new.get("kind", rerun.kind) != rerun.kind:
        old = {key: value for key, value in old.items() if key not in _OF_THE_MATERIAL}
    if {"standard", "in_house"} & set(new):
        old = {key: value for key, value in old.items() if key not in ("standard", "in_house")}
    if new.get("fuel", old.get("fuel")) != old.get("fuel"):
        old.pop("expected_j_per_g", None)  # It would override the new fuel's value.
    findings = known.updated(from_options(Findings, options))
    return old | origin | dict(msgspec.to_builtins(findings)) | new
