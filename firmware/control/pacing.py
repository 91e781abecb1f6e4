"""When each period of a run is over, judged from its readings. It runs beside the loop."""

from __future__ import annotations

from math import ceil

from msgspec.structs import replace

from firmware.calorimetry.curve import fit_curve
from firmware.calorimetry.evaluation import evaluate
from firmware.calorimetry.fitting import reading_noise_k
from firmware.calorimetry.model import CUTS_S, Model, uninformed_prior
from firmware.calorimetry.periods import LONGEST_MAIN_S, main_period_s
from firmware.calorimetry.rise import Periods
from firmware.calorimetry.standards import Method, Standard
from firmware.calorimetry.steady import judge_steadiness, rating_period_s
from firmware.calorimetry.trace import Trace, trace_of
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR
from firmware.control.facts import Pace
from firmware.control.notices import Marks, Reading
from firmware.control.transitions import AFTER_FIRING, Phase
from firmware.instrument.settings import Instrument

# A test that is repeated every second would pass by luck in the end.
_RETEST_S = 60.0
_PREDICT_EVERY_S = 5.0
_FULL_CALIBRATIONS = 5
_SHORTEST_MAIN_S, _USUAL_MAIN_S, _GIVE_UP_S = 180.0, 480.0, 1200.0
_WHITAKER_AFTER_S = 600.0  # IS 1350-2 5.4.2.2 b
# The share of the rise that may be still to come, from each time after firing.
_EVEN_SHARES = ((_GIVE_UP_S, 1e-2), (LONGEST_MAIN_S, 2e-4), (0.0, 1e-4))


class Pacer:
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
        # Every later prediction rests on the complete runs, so calibrations supply more of them.
        taught = model is not None and (not calibrating or model.runs >= _FULL_CALIBRATIONS)
        self._dynamic = instrument.instrument.timing == "dynamic" and taught
        self._instrument, self._standard, self._model = instrument, standard, model
        self._rule = standard.steady_rule(instrument.mode)
        self._method = instrument.method(standard)
        self._least_main_s = least_main_s or _SHORTEST_MAIN_S
        self._readings: list[tuple[float, float, float | None]] = []
        self._fore_s, self._noise_k = self._rule.window_s, 0.0
        self._test_at_s = self._predict_at_s = self._minute_s = 0.0
        self.pace = Pace(run=run)
        if model is not None:
            self.pace = Pace(run=run, lag_s=model.lag_s, usual_rise_k=model.usual_rise_k)
        self.periods: Periods | None = None
        """Set once the run is measured."""

    def take(self, reading: Reading, marks: Marks, stair_k: float) -> None:
        if reading.bucket_c is None or self.periods is not None:
            return
        self._readings.append((reading.time_s, reading.bucket_c, reading.jacket_c))
        if reading.phase is Phase.FORE and marks.fore_at_s is not None:
            self._judge_fore(reading.time_s, marks.fore_at_s, stair_k)
        elif reading.phase in AFTER_FIRING and marks.fired_at_s is not None:
            fired_s = marks.fired_at_s
            so_far = Periods(fired_s - self._fore_s, fired_s, self.pace.main_end_s, reading.time_s)
            if so_far.main_end_s is None:
                self._judge_main(so_far)
            elif reading.time_s >= so_far.main_end_s + self._after_s():
                self._finish(so_far)

    def trace(self) -> Trace:
        return trace_of(self._readings)

    def _judge_fore(self, time_s: float, began_s: float, stair_k: float) -> None:
        if time_s < self._test_at_s:
            return
        trace = self.trace()
        self._noise_k = max(reading_noise_k(trace.between(time_s - 120, time_s)), stair_k)
        self._fore_s = rating_period_s(self._rule.window_s, self._noise_k, self.pace.usual_rise_k)
        self._test_at_s = began_s + self._fore_s
        if time_s >= self._test_at_s:
            start_s = time_s - self._fore_s
            if judge_steadiness(trace.between(start_s, time_s), self._rule, stair_k).steady:
                self.pace = replace(self.pace, steady_since_s=start_s)
            self._test_at_s = time_s + _RETEST_S
        self.pace = replace(self.pace, due_s=self._test_at_s)

    def _judge_main(self, so_far: Periods) -> None:
        elapsed_s = so_far.end_s - so_far.fired_at_s
        if not self._minute_s:
            self._minute_s = self._least_main_s
            self._expect(so_far, max(self._least_main_s, _USUAL_MAIN_S))
        if self._dynamic and elapsed_s >= self._predict_at_s:
            self._predict_at_s = elapsed_s + _PREDICT_EVERY_S
            if self._is_predictable(so_far):
                self._finish(so_far)
                return
        if elapsed_s < self._minute_s:
            return
        model, trace = self._model, self.trace()
        if model is None:
            fit = fit_curve(trace, so_far, uninformed_prior(self._instrument.stated_leak_per_min))
        else:
            fit = fit_curve(model.view(trace), so_far, model.prior(with_error=True))
        share = next(share for from_s, share in _EVEN_SHARES if elapsed_s >= from_s)
        needed_s = main_period_s(fit, elapsed_s, share)
        if needed_s <= self._minute_s:
            self.pace = replace(self.pace, main_end_s=so_far.fired_at_s + self._minute_s)
            self._expect(so_far, self._minute_s)
        elif elapsed_s >= _GIVE_UP_S:
            self.pace = replace(self.pace, too_slow=True)
        else:
            self._minute_s += 60
            self._expect(so_far, min(60 * ceil(needed_s / 60), _GIVE_UP_S))

    def _is_predictable(self, so_far: Periods) -> bool:
        """ASTM D5865 10.4.2, ISO 1928 C.1."""
        elapsed_s, model = so_far.end_s - so_far.fired_at_s, self._model
        if model is None or not model.cuts or elapsed_s < 60 or self._method is Method.WHITAKER:
            return False
        found = evaluate(self.trace(), so_far, self._method, model)
        self.pace = replace(self.pace, theta_k=found.theta_k, theta_u_k=found.theta_u_k)
        tolerance_k = self._instrument.instrument.dynamic_tolerance_k
        certain = COVERAGE_FACTOR * found.theta_u_k <= tolerance_k
        return certain and not found.departed and elapsed_s >= CUTS_S[0]

    def _expect(self, so_far: Periods, main_s: float) -> None:
        self.pace = replace(self.pace, due_s=so_far.fired_at_s + main_s + self._after_s())

    def _after_s(self) -> float:
        if self._method is Method.WHITAKER:
            return _WHITAKER_AFTER_S
        return rating_period_s(self._standard.after_period_s, self._noise_k, self.pace.usual_rise_k)

    def _finish(self, periods: Periods) -> None:
        self.periods = periods
        self.pace = replace(self.pace, measured=True)
