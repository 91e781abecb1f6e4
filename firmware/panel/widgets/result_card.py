"""A summary of a run's result: its value, uncertainty, conformity and duplicate."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content

from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.control.faults import FAULTS
from firmware.panel.formatting import ResultView, conformity_summary, run_title, status_label
from firmware.panel.guidance import in_panel_words
from firmware.panel.widgets.large_text import LargeText
from firmware.panel.widgets.plain_text import MUTED, Part, PlainText, set_visible, verdict
from firmware.records.entries import Status
from firmware.records.sample import RunKind
from firmware.records.views import Agreement, Duplicate, Record, Summary
from firmware.text import printable

_SHOWN_BURNS = 3


class ResultCard(Vertical):
    _shown: tuple[Record, ResultView] | None = None

    def compose(self) -> ComposeResult:
        with Horizontal(id="headline"):
            yield LargeText(id="value")
            yield PlainText(id="value-unit")
        yield PlainText(id="summary")

    def show(self, record: Record, view: ResultView) -> None:
        if self._shown is not None and self._shown[0] is record and self._shown[1] == view:
            return
        self._shown, row, headline = (record, view), record.row, view.headline(record)
        heading = f"Run {row.run} · {status_label(row).upper()} · {run_title(row)}"
        self.border_title = Content(printable(heading))
        self.border_subtitle = "u unit · b basis · g gross/net" * (row.gross_j_per_g is not None)
        self.set_class(row.status in (Status.FINAL, Status.AMENDED) and not row.excluded, "-final")
        set_visible(self.query_one("#headline"), headline is not None)
        parts = _summary(record, view, headline is not None)
        if headline is not None:
            self.query_one(LargeText).update(headline.value)
            unit = self.query_one("#value-unit", PlainText)
            unit.update((f"{headline.unit}\n", "bold"), headline.uncertainty)
            parts = [(f"{headline.value} {headline.unit}", "bold"), f" {headline.what}\n", *parts]
        self.query_one("#summary", PlainText).update(*parts)


def _summary(record: Record, view: ResultView, has_value: bool) -> list[Part]:
    row, result = record.row, record.result
    if result is None:
        why = FAULTS[row.fault].text if row.fault else "The run has not ended."
        return [verdict(False, "No result. "), in_panel_words(why)]
    evaluation = result.measurement.evaluation
    rise = f"θ {result.theta_k:.4f} ± {COVERAGE_FACTOR * evaluation.theta_u_k:.4f} K"
    parts: list[Part] = [(f"{rise} ({evaluation.kind.label}) · {row.mass_g:.4f} g\n", MUTED)]
    if result.status is Status.REJECTED:
        parts.append(verdict(False, "No value: the combustion was incomplete. Repeat the run."))
    elif row.kind is RunKind.CONDITIONING:
        parts.append("No value: a conditioning run only prepares the instrument.")
    elif not has_value:
        parts.append(verdict(None, "No value: there is no calibration for this bomb and method."))
    elif result.missing:
        parts.append(verdict(None, f"Still needs: {', '.join(result.missing)}"))
    else:
        met, words = conformity_summary(record.checks)
        parts.append(verdict(met, f"{record.run.standard.title}. {words}"))
    if warnings := (*result.warnings, *record.notices):
        more = f" (and {len(warnings) - 1} more)" if len(warnings) > 1 else ""
        parts.append((f"\n! {in_panel_words(warnings[0])}{more}", "$warning"))
    if record.duplicate and record.determination:
        parts += _duplicates(record, record.duplicate, record.determination, view)
    return parts


def _duplicates(record: Record, pair: Duplicate, mean: Summary, view: ResultView) -> list[Part]:
    standard, check = record.run.standard, pair.check
    columns = {f"Run {row.run}": view.of_row(row) for row in mean.rows[-_SHOWN_BURNS:]}
    value = view.rounded(mean.mean_j_per_g or 0.0, standard)
    columns[f"Mean of {len(mean.rows)}, gross"] = (
        "none" if mean.status is Agreement.FAILED else value
    )
    apart = f"Duplicates differ by {pair.difference_j_per_g:.0f} J/g"
    return [
        ("\n\n" + "".join(f"{name:<15}" for name in columns).rstrip() + "\n", MUTED),
        ("".join(f"{value:<15}" for value in columns.values()).rstrip() + "\n", "bold"),
        verdict(check.met, f"{apart}; {check.limit}: {check.verdict}") if check else apart,
    ]
