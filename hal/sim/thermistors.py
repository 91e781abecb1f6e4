"""The true curves of the simulated thermistors."""

from math import log

from hal.thermistor import Curve

# Published Steinhart-Hart coefficients of interchangeable parts.
PARTS = {
    "44004": Curve(1.468e-3, 2.383e-4, 1.007e-7),  # 2.252 kΩ
    "44005": Curve(1.403e-3, 2.373e-4, 9.827e-8),  # 3 kΩ
    "44007": Curve(1.285e-3, 2.362e-4, 9.285e-8),  # 5 kΩ
    "44006": Curve(1.032e-3, 2.387e-4, 1.580e-7),  # 10 kΩ
    "10K3A": Curve(1.129241e-3, 2.341077e-4, 8.775468e-8),  # 10 kΩ, with a steeper curve
    "44008": Curve(9.376e-4, 2.208e-4, 1.276e-7),  # 30 kΩ
}
_R25_WITHIN, _BETA_WITHIN = 0.1, 0.04


def true_curve(stated: Curve) -> Curve:
    """Return the real part that the instrument file describes, even if the file is slightly wrong.

    If no part is close, use the stated resistance and slope with the closest part's curvature.
    """

    def distance(part: Curve) -> float:
        return max(
            abs(log(part.r25_ohm / stated.r25_ohm)) / _R25_WITHIN,
            abs(log(part.beta_k / stated.beta_k)) / _BETA_WITHIN,
        )

    part = min(PARTS.values(), key=distance)
    return part if distance(part) <= 1 else Curve.from_beta(stated.r25_ohm, stated.beta_k, part.c)
