"""Decides from the readings when each period of a run ends. It runs on the run evaluator's thread.

Each reading goes to the check for the current period, and the sequence acts on the `status`:
- the fore-period ends when it is steady, or when dynamic timing has enough readings;
- the main period grows by a minute at a time, until a fitted curve shows that the rise is complete.
  Dynamic timing ends the run here, as soon as θ can be predicted;
- the after-period has a fixed length.
A step in the reading restarts or shortens the fore-period. After the firing, it ends the run.
"""

from __future__ import annotations

from math import ceil, inf

from msgspec.structs import replace

from firmware.calorimetry.curve import fit_curve
from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.fitting import reading_noise_k
from firmware.calorimetry.model import Model, uninformed_prior
from firmware.calorimetry.periods import LONGEST_MAIN_S, LONGEST_SETTLING_S, main_period_s
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import JacketMode, Method, Standard
from firmware.calorimetry.steady import check_steadiness, rating_period_s
from firmware.calorimetry.steps import find_step, may_end_in_step
from firmware.calorimetry.trace import Trace, trace_of
from firmware.control.dynamic_timing import DynamicTiming, may_replace_after_period
from firmware.control.inputs import PeriodStatus
from firmware.control.messages import Marks, Reading
from firmware.control.oxygen import LEAK_S
from firmware.control.transitions import AFTER_FIRING, Phase
from firmware.instrument.settings import Instrument

# A test that was repeated every second would eventually pass by chance.
_RETEST_S = 60.0
# The leak check needs this long, even if θ could be predicted sooner.
_DYNAMIC_FORE_S, _DYNAMIC_RETEST_S = LEAK_S + 5.0, 10.0
# The probe itself needs some seconds to reach the water's temperature.
_PROBE_SETTLES_S = 15.0
_SHORTEST_MAIN_S, _USUAL_MAIN_S, _GIVE_UP_S = 180.0, 480.0, 1200.0
_WHITAKER_AFTER_S = 600.0  # IS 1350-2 5.4.2.2 b
# From each time after firing: the share of the rise that may remain at the end of the main period.
_REMAINING_SHARES = ((_GIVE_UP_S, 1e-2), (LONGEST_MAIN_S, 2e-3), (0.0, 1e-4))
_SEARCH_EVERY_S = 3.0
# A step is best detected with readings on both sides. Noise makes its time uncertain by seconds.
_STEP_CONTEXT_S, _STEP_MARGIN_S = 20.0, 5.0
_SHORTEST_FORE_S = 30.0
# A repeated search covers only this many readings. The final search covers all of them.
_RECENT_READINGS = 150


class PeriodTimer:
    def __init__(
        self,
        run: int,
        instrument: Instrument,
        standard: Standard,
        model: Model | None,
        least_main_s: float | None,
        calibrating: bool,
    ) -> None:
        """`least_main_s` is the calibration's main period, which a sample's must match."""
        self._dynamic, procedure = None, instrument.instrument
        # The learnt model needs complete runs, so calibration runs always use full timing.
        self._may_predict = not calibrating and instrument.method(standard) is not Method.WHITAKER
        if procedure.timing == "dynamic" and model is not None and self._may_predict:
            adiabatic = instrument.mode is JacketMode.ADIABATIC
            self._dynamic = DynamicTiming(model, procedure.dynamic_tolerance_k, adiabatic)
        self._instrument, self._standard, self._model = instrument, standard, model
        self._rule = standard.steady_rule(instrument.mode)
        self._method = instrument.method(standard)
        self._least_main_s = least_main_s or _SHORTEST_MAIN_S
        self._readings: list[tuple[float, float, float | None]] = []
        self._fore_s, self._noise_k = self._rule.window_s, 0.0
        self._test_at_s = self._trial_main_s = self._search_at_s = 0.0
        self._stair_k = 0.0
        self._stirred_from_s, self._forecast_at_s, self._settling_modelled = 0.0, 0.0, False
        self._fired_at_s: float | None = None
        self._fore_step_s = -inf
        """The end of the latest step before the firing."""
        self._pending: Periods | None = None
        """The final periods, while their last readings are being checked for a step."""
        self.status = PeriodStatus(run=run)
        if model is not None:
            self.status = PeriodStatus(run=run, lag_s=model.lag_s, usual_rise_k=model.usual_rise_k)
        if self._dynamic and standard.dynamic_clause:
            lengths_s = _DYNAMIC_FORE_S, self._dynamic.expected_s
            self.status = replace(self.status, dynamic_lengths_s=lengths_s)
        self.periods: Periods | None = None
        """Set once the run is measured."""

    def add_reading(self, reading: Reading, marks: Marks, stair_k: float) -> None:
        if reading.bucket_c is None or self.periods is not None or self.status.stepped:
            return
        self._readings.append((reading.time_s, reading.bucket_c, reading.jacket_c))
        self._stair_k = stair_k
        if reading.phase is Phase.READY and self.status.steady_since_s is not None:
            self._check_ready(reading.time_s)
        elif reading.phase in (Phase.FORE, Phase.READY) and marks.fore_at_s is not None:
            self._check_fore_period(reading.time_s, marks.fore_at_s, stair_k)
        elif reading.phase in AFTER_FIRING and marks.fired_at_s is not None:
            if self._fired_at_s is None:
                self._fired_at_s = marks.fired_at_s
                if self._find_fore_steps(marks.fired_at_s) and self.check_for_step(_STEP_CONTEXT_S):
                    return
                self._skip_disturbed_settling(marks.fired_at_s)
            so_far = self._periods(marks.fired_at_s, self.status.main_end_s, reading.time_s)
            if self._pending is not None:
                self._confirm_end(self._pending)
            elif so_far.main_end_s is None:
                self._check_main_period(so_far)
            elif reading.time_s >= so_far.main_end_s + self._after_s():
                self._finish(so_far)

    def trace(self) -> Trace:
        return trace_of(self._readings)

    @property
    def warnings(self) -> tuple[str, ...]:
        periods = self.periods
        if periods is None or periods.fore_start_s > self._fore_step_s:
            return ()
        return (
            "The bucket reading jumped before the firing, so only the last "
            f"{periods.fired_at_s - periods.fore_start_s:.0f} s of the fore-period are used. "
            "Check the probe, its leads and its terminals.",
        )

    def cut_short(self) -> str | None:
        """End a run whose readings have stopped. Returns what is lacking, if they do not suffice.

        They suffice with half of the after-period, or if the learnt model can predict the rest.
        """
        if self.periods is None and not self.status.stepped and not self.check_for_step():
            if self._fired_at_s is None or self.status.too_slow:
                return "its rise was not measured"
            main_end_s, end_s = self.status.main_end_s, self._readings[-1][0]
            periods = self._pending or self._periods(self._fired_at_s, main_end_s, end_s)
            after_s, needed_s = end_s - (main_end_s or end_s), self._after_s() / 2
            if self._pending is None and after_s < needed_s:
                periods = replace(periods, main_end_s=None)
                if not self._can_predict(periods):
                    return (
                        f"it has {after_s:.0f} s of its after-period and needs {needed_s:.0f} s, "
                        "and the end of its rise cannot be predicted"
                    )
            self.periods = periods
        return "the bucket reading jumped after the firing" if self.status.stepped else None

    def _can_predict(self, periods: Periods) -> bool:
        if self._model is None or not self._may_predict:
            return False
        found = evaluate(self.trace(), periods, self._method, self._model)
        return may_replace_after_period(found, self._instrument.instrument.dynamic_tolerance_k)

    def check_for_step(self, certain_after_s: float = 0.0, latest: int | None = None) -> bool:
        """Set `stepped` if a step invalidates the fired run. A step that leaves enough fore-period
        only shortens it. A step newer than `certain_after_s` is left for a later check."""
        if (fired_s := self._fired_at_s) is None:
            return False
        while self._fore_step_s <= fired_s - _SHORTEST_FORE_S:
            step = find_step(self._search_range(fired_s, inf), self._stair_k, latest)
            if step is None or step.time_s > self._readings[-1][0] - certain_after_s:
                return False
            self._fore_step_s = step.until_s + _STEP_MARGIN_S
        self.status = replace(self.status, stepped=True)
        return True

    def _find_fore_steps(self, end_s: float, latest: int | None = None) -> bool:
        """Whether the fore-period that ends at `end_s` contains a step."""
        while step := find_step(self._search_range(end_s, end_s), self._stair_k, latest):
            self._fore_step_s = step.until_s + _STEP_MARGIN_S
        return self._fore_step_s > end_s - self._fore_s

    def _search_range(self, fore_end_s: float, end_s: float) -> Trace:
        start_s = max(fore_end_s - self._fore_s - _STEP_CONTEXT_S, self._fore_step_s)
        return self.trace().between(start_s, end_s)

    def _fore_start_s(self, fore_end_s: float) -> float:
        return max(fore_end_s - self._fore_s, self._fore_step_s)

    def _periods(self, fired_s: float, main_end_s: float | None, end_s: float) -> Periods:
        fore_s = self._fore_start_s(fired_s)
        stirred_s = min(self._settling_start_s(fired_s), fore_s)
        return Periods(fore_s, fired_s, main_end_s, end_s, stirred_s, self._settling_modelled)

    def _settling_start_s(self, fore_end_s: float) -> float:
        return max(self._stirred_from_s, self._fore_step_s, fore_end_s - LONGEST_SETTLING_S)

    def _skip_disturbed_settling(self, fore_end_s: float) -> None:
        """After a step before the fore-period, only the readings before that step are discarded."""
        end_s = self._fore_start_s(fore_end_s) + _STEP_CONTEXT_S
        trace = self.trace()
        while step := find_step(
            trace.between(self._settling_start_s(fore_end_s), end_s), self._stair_k
        ):
            self._stirred_from_s = step.until_s + _STEP_MARGIN_S

    def _check_ready(self, time_s: float) -> None:
        """The fore-period ends at the firing, so a step during *ready* can still enter it."""
        if time_s >= self._search_at_s:
            self._search_at_s = time_s + _SEARCH_EVERY_S
            if self._find_fore_steps(time_s, _RECENT_READINGS):
                self._test_at_s = self._fore_step_s + self._fore_s
                self.status = replace(self.status, steady_since_s=None, due_s=self._test_at_s)

    def _check_fore_period(self, time_s: float, began_s: float, stair_k: float) -> None:
        if (since_s := self.status.steady_since_s) is not None and since_s >= began_s:
            return
        self._stirred_from_s = began_s - self._rule.settle_s + _PROBE_SETTLES_S
        if self._may_fire_early(time_s, began_s):
            return
        if time_s < self._test_at_s:
            return
        self._settling_modelled = False
        trace = self.trace()
        self._noise_k = max(reading_noise_k(trace.between(time_s - 120, time_s)), stair_k)
        self._fore_s = rating_period_s(self._rule.window_s, self._noise_k, self.status.usual_rise_k)
        if time_s >= began_s + self._fore_s:
            self._find_fore_steps(time_s)
        self._test_at_s = max(began_s, self._fore_step_s) + self._fore_s
        if time_s >= self._test_at_s:
            start_s = time_s - self._fore_s
            fore = trace.between(start_s, time_s)
            suspect = may_end_in_step(fore, stair_k)
            if not suspect and check_steadiness(fore, self._rule, stair_k).steady:
                self.status = replace(self.status, steady_since_s=start_s)
            self._test_at_s = time_s + (_SEARCH_EVERY_S if suspect else _RETEST_S)
        self.status = replace(self.status, due_s=self._test_at_s)

    def _may_fire_early(self, time_s: float, began_s: float) -> bool:
        """End the fore-period if the readings so far are enough for a prediction within the
        tolerance. Otherwise the run waits for the standard's steady state."""
        if self._dynamic is None or not self._standard.dynamic_clause:
            return False
        if time_s < max(self._forecast_at_s, max(began_s, self._fore_step_s) + _DYNAMIC_FORE_S):
            return False
        self._forecast_at_s = time_s + _DYNAMIC_RETEST_S
        before = self.trace().between(self._settling_start_s(time_s), time_s)
        if not self._dynamic.may_fire(before):
            self.status = replace(self.status, dynamic_lengths_s=None)
            return False
        fore = before.between(time_s - _DYNAMIC_FORE_S, time_s)
        if find_step(before, self._stair_k) or may_end_in_step(fore, self._stair_k):
            self._find_fore_steps(time_s)
            self._skip_disturbed_settling(time_s)
            return False
        # ASTM D5865 10.4.1 sets its limit for automatic instruments too.
        rule = self._rule
        if rule.on_slope and not check_steadiness(fore, rule, self._stair_k, may_bend=True).steady:
            return False
        self._fore_s, self._settling_modelled = _DYNAMIC_FORE_S, True
        self.status = replace(self.status, steady_since_s=time_s - _DYNAMIC_FORE_S, due_s=time_s)
        return True

    def _check_main_period(self, so_far: Periods) -> None:
        elapsed_s = so_far.end_s - so_far.fired_at_s
        if not self._trial_main_s:
            self._trial_main_s = self._least_main_s
            self._set_due(so_far, max(self._least_main_s, _USUAL_MAIN_S))
            if self._dynamic:
                self._set_prediction_due(so_far)
        if self._dynamic and elapsed_s >= self._dynamic.next_prediction_s:
            found = evaluate(self.trace(), so_far, self._method, self._model)
            self.status = replace(self.status, theta_k=found.theta_k, theta_u_k=found.theta_u_k)
            if self._dynamic.may_stop(found):
                self._finish(so_far)
                return
            self._set_prediction_due(so_far)
        if elapsed_s < self._trial_main_s:
            return
        # A step would look like a rise that never ends.
        last = elapsed_s >= _GIVE_UP_S
        latest = None if last or self._trial_main_s == self._least_main_s else _RECENT_READINGS
        if self.check_for_step(0.0 if last else _STEP_CONTEXT_S, latest):
            return
        so_far = self._periods(so_far.fired_at_s, None, so_far.end_s)
        model, trace = self._model, self.trace()
        if model is None:
            fit = fit_curve(trace, so_far, uninformed_prior(self._instrument.stated_leak_per_min))
        else:
            fit = fit_curve(model.view(trace), so_far, model.prior(with_error=True))
        share = next(share for from_s, share in _REMAINING_SHARES if elapsed_s >= from_s)
        needed_s = main_period_s(fit, elapsed_s, share)
        if needed_s <= self._trial_main_s:
            self.status = replace(self.status, main_end_s=so_far.fired_at_s + self._trial_main_s)
            self._set_due(so_far, self._trial_main_s)
        elif elapsed_s >= _GIVE_UP_S:
            self.status = replace(self.status, too_slow=True)
        else:
            self._trial_main_s += 60
            self._set_due(so_far, min(60 * ceil(needed_s / 60), _GIVE_UP_S))

    def _set_prediction_due(self, so_far: Periods) -> None:
        """If the prediction is overdue, expect the run to take its full length."""
        assert self._dynamic is not None
        due_s = so_far.fired_at_s + self._dynamic.expected_s
        if self._settling_modelled and so_far.end_s < due_s:
            self.status = replace(self.status, due_s=due_s)
        elif (self.status.due_s or 0.0) <= due_s:
            self._set_due(so_far, max(self._trial_main_s, _USUAL_MAIN_S))

    def _set_due(self, so_far: Periods, main_s: float) -> None:
        self.status = replace(self.status, due_s=so_far.fired_at_s + main_s + self._after_s())

    def _after_s(self) -> float:
        if self._method is Method.WHITAKER:
            return _WHITAKER_AFTER_S
        return rating_period_s(
            self._standard.after_period_s, self._noise_k, self.status.usual_rise_k
        )

    def _finish(self, periods: Periods) -> None:
        self._pending, self._search_at_s = periods, periods.end_s
        self._confirm_end(periods)

    def _confirm_end(self, periods: Periods) -> None:
        """If the last readings may be the start of a step, wait for more. θ does not use those."""
        time_s, fired_s = self._readings[-1][0], periods.fired_at_s
        if time_s < self._search_at_s:
            return
        self._search_at_s = time_s + _SEARCH_EVERY_S
        may_wait = time_s < periods.end_s + _STEP_CONTEXT_S
        if may_wait and may_end_in_step(self._search_range(fired_s, inf), self._stair_k):
            return
        if not self.check_for_step():
            self.periods = self._periods(fired_s, periods.main_end_s, periods.end_s)
            self.status = replace(self.status, measured=True)
