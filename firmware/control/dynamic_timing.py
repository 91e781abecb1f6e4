"""Dynamic timing: decides when θ can be predicted (ISO 1928 C.1, ASTM D5865 10.4.2)."""

from __future__ import annotations

from firmware.calorimetry.estimator import forecast_u_k
from firmware.calorimetry.evaluation import SHORTEST_PREDICTION_S, Evaluation
from firmware.calorimetry.model import Model
from firmware.calorimetry.trace import Trace
from firmware.calorimetry.uncertainty import COVERAGE_FACTOR

_FIRST_PREDICTION_S = 60.0
# Predictions are made more often once their uncertainty is within this multiple of the tolerance.
_NEAR_TOLERANCES, _NEAR_EVERY_S, _FAR_EVERY_S = 1.2, 5.0, 15.0
# The prediction should be ready within this many mixing lags after half of the rise.
_PREDICTED_WITHIN_LAGS = 5.5
# While each minute still divides the uncertainty by this gain, the run continues until two stricter
# limits are met: a share of the tolerance, and half of the 0.20 % of ISO 1928 C.3.
_WORTHWHILE_GAIN, _STRICT_SHARE, _STRICT_RELATIVE_U = 1.1, 0.6, 0.001


class DynamicTiming:
    def __init__(self, model: Model, tolerance_k: float, adiabatic: bool) -> None:
        assert model.response is not None
        self._model, self._response = model, model.response
        self._tolerance_k, self._adiabatic = tolerance_k, adiabatic
        self._earlier: list[tuple[float, float]] = []
        self.next_prediction_s = _FIRST_PREDICTION_S
        self.expected_s = model.usual_half_s + _PREDICTED_WITHIN_LAGS * model.lag_s
        """The expected time from the firing to the prediction."""

    def may_fire(self, before: Trace) -> bool:
        """Whether a typical burn after these readings can be predicted in time."""
        theta_k, before = self._model.usual_rise_k or 0.0, self._model.view(before)
        u_k = forecast_u_k(self._response, theta_k, before, self.expected_s, self._adiabatic)
        return COVERAGE_FACTOR * u_k <= self._tolerance_k

    def may_stop(self, prediction: Evaluation) -> bool:
        """Call it with a new prediction at each `next_prediction_s` after the firing."""
        u_k, periods = prediction.theta_u_k, prediction.periods
        elapsed_s = periods.end_s - periods.fired_at_s
        older_k = [earlier_k for at_s, earlier_k in self._earlier if at_s <= elapsed_s - 60]
        self._earlier.append((elapsed_s, u_k))
        limit_k = self._tolerance_k / COVERAGE_FACTOR
        near = u_k <= _NEAR_TOLERANCES * limit_k
        self.next_prediction_s = elapsed_s + (_NEAR_EVERY_S if near else _FAR_EVERY_S)
        if not older_k or older_k[-1] > _WORTHWHILE_GAIN * u_k:
            relative_k = _STRICT_RELATIVE_U * prediction.theta_k
            limit_k = min(_STRICT_SHARE * limit_k, relative_k)
        return _is_reliable(prediction, limit_k)


def may_replace_after_period(prediction: Evaluation, tolerance_k: float) -> bool:
    """For a run that was cut off. It cannot go on, so the wider of the two limits applies."""
    limit_k = max(tolerance_k / COVERAGE_FACTOR, _STRICT_RELATIVE_U * prediction.theta_k)
    return _is_reliable(prediction, limit_k)


def _is_reliable(prediction: Evaluation, limit_k: float) -> bool:
    """`limit_k` is the largest standard uncertainty that is accepted."""
    is_early = prediction.periods.end_s - prediction.periods.fired_at_s < SHORTEST_PREDICTION_S
    return prediction.theta_u_k <= limit_k and not is_early and not prediction.departed
