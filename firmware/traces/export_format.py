"""The exported trace: a run's readings as CSV, with notes that let `analyse` repeat its result."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from math import isfinite
from urllib.parse import quote

import msgspec
from msgspec import Struct

from firmware.calorimetry.evaluation import Evaluation, Kind
from firmware.calorimetry.model import Model
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method, StandardId
from firmware.errors import BadInput
from firmware.traces.tracefile.own_export import FORMAT, FORMAT_KEY, HEADER, is_export

Row = tuple[float, float | None, float | None, float | None, float | None, str]
"""One value for each column of `HEADER`. None, or a value that is not finite, is left empty."""

_PERIODS = Periods.__struct_fields__
_OWN_KEYS = (FORMAT_KEY, *_PERIODS, "method", "theta_k", "leak_per_min", "model")
# These characters are encoded, so that no text can begin a new cell or a formula.
_SPECIAL = frozenset('%,;|"=')


class ExportNotes(Struct, frozen=True, kw_only=True):
    """The notes that an export has about its run. For any other file, all are defaults."""

    periods: Periods | None = None
    method: Method | None = None
    standard: StandardId | None = None
    theta_k: float | None = None
    leak_per_min: float | None = None
    model: Model | None = None
    simulated: bool = False


def trace_csv(
    rows: Iterable[Row],
    evaluation: Evaluation | None,
    model: Model | None,
    leak_per_min: float | None,
    notes: Mapping[str, object],
) -> str:
    """`model` and `leak_per_min` must be the values that were given to `evaluate`.

    Its trace was these rows, except those with no bucket reading, with jacket gaps interpolated. Of
    `notes`, only `standard` and `simulated` are read back.
    """
    own: dict[str, object] = {FORMAT_KEY: FORMAT}
    if evaluation is not None:
        own |= msgspec.structs.asdict(evaluation.periods)
        own |= {"method": evaluation.method, "theta_k": evaluation.theta_k}
    own["leak_per_min"] = leak_per_min
    others = {_key(key): value for key, value in notes.items()}
    texts = {key: _text(value) for key, value in (own | others).items() if value is not None}
    if model and evaluation and (evaluation.kind is not Kind.TEXTBOOK or evaluation.departed):
        texts["model"] = msgspec.json.encode(model).decode()
    lines = [f"# {key}: {text}" for key, text in texts.items() if text.strip()]
    lines.append(",".join(HEADER))
    for *numbers, phase in rows:
        lines.append(",".join([*map(_number, numbers), _text(phase).lstrip("+-@ ")]))
    return "\n".join(lines) + "\n"


def export_notes(notes: dict[str, str]) -> ExportNotes:
    if not is_export(notes):
        return ExportNotes()
    texts = {key: text.rstrip(",; ") for key, text in notes.items()}
    raw: dict[str, object] = {
        key: texts[key] for key in ExportNotes.__struct_fields__ if key in texts
    }
    raw["periods"] = None
    if any(key in texts for key in _PERIODS):
        raw["periods"] = {"main_end_s": None} | {k: texts[k] for k in _PERIODS if k in texts}
    raw["simulated"] = texts.get("simulated", "").casefold() in ("true", "yes")
    try:
        if "model" in texts:
            raw["model"] = msgspec.json.decode(texts["model"])
        return msgspec.convert(raw, ExportNotes, strict=False)
    except msgspec.DecodeError as error:
        named = re.search(r"\$\.(?:periods\.)?(\w+)", str(error))
        raise BadInput(
            f"The notes above the table are damaged at {named[1] if named else 'model'}. Export "
            "the run again, or delete the lines that start with # to use only the readings."
        ) from error


def _key(key: str) -> str:
    word = re.sub(r"\W", "_", key, flags=re.ASCII).lower()
    return word if word[:1].isalpha() and word not in _OWN_KEYS else f"note_{word}"


def _text(value: object) -> str:
    """Special and unprintable characters are percent-encoded, so nothing is lost."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return "".join(
        quote(c, errors="replace") if c in _SPECIAL or not c.isprintable() else c for c in text
    )


def _number(value: float | None) -> str:
    return repr(float(value)) if value is not None and isfinite(value) else ""
