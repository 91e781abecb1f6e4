"""The gas in the bomb: filling, venting, leaking and the pressure of combustion."""

from hal.sim.plant import Plant

_SUPPLY_MPA, _LOW_SUPPLY_MPA = 3.2, 1.5
_FILL_LAG_S, _VENT_LAG_S, _COOLING_LAG_S = 8.0, 22.0, 20.0
_OVERFILL_PEAK_MPA, _OVERFILL_REST_MPA = 3.4, 3.1
_OVERFILL_UP_MPA_PER_S, _OVERFILL_DOWN_MPA_PER_S = 0.5, 0.1
# One gram of benzoic acid raises the pressure to about two and a half times the fill.
_PRESSURE_RISE_PER_J = 1.1e-4


class Oxygen:
    def __init__(self, plant: Plant) -> None:
        self._leak_per_s, self._cooling_share = plant.oxygen_leak_per_s, plant.gas_cooling_share
        self.line_connected = True
        self.leaking = self.supply_low = False
        self.empty()

    def empty(self) -> None:
        self.cold_mpa = 0.0
        """The pressure without the heat of combustion."""
        self._warm_share = self.hand_fill_to_mpa = self.peak_cold_mpa = 0.0
        self._overfill_to_mpa: float | None = None

    def overfill(self) -> None:
        """The regulator lets the pressure rise, until the relief valve lowers it again."""
        if self.line_connected:
            self._overfill_to_mpa = _OVERFILL_PEAK_MPA

    def disconnect(self) -> None:
        self.line_connected, self.hand_fill_to_mpa, self._overfill_to_mpa = False, 0.0, None

    def pressure_mpa(self, heat_in_bomb_j: float) -> float:
        return self.cold_mpa * (1 + _PRESSURE_RISE_PER_J * heat_in_bomb_j)

    def step(self, step_s: float, fill: bool, vent: bool) -> None:
        mpa = self.cold_mpa
        if mpa >= self.hand_fill_to_mpa:
            self.hand_fill_to_mpa = 0.0
        if self._overfill_to_mpa == _OVERFILL_PEAK_MPA:
            mpa = min(_OVERFILL_PEAK_MPA, mpa + _OVERFILL_UP_MPA_PER_S * step_s)
            if mpa == _OVERFILL_PEAK_MPA:
                self._overfill_to_mpa = _OVERFILL_REST_MPA
        elif self._overfill_to_mpa is not None:
            mpa -= _OVERFILL_DOWN_MPA_PER_S * step_s
            if mpa <= _OVERFILL_REST_MPA:
                self._overfill_to_mpa = None
        elif (fill and self.line_connected) or self.hand_fill_to_mpa:
            # The gas warms as it enters the bomb, and stays warm until filling stops.
            added_mpa = max(0.0, _SUPPLY_MPA - mpa) * step_s / _FILL_LAG_S
            warm_mpa = self._warm_share * mpa + self._cooling_share * added_mpa
            mpa += added_mpa
            self._warm_share = warm_mpa / mpa
        elif self._warm_share:
            lost_share = self._warm_share * step_s / _COOLING_LAG_S
            mpa -= mpa * lost_share
            self._warm_share = (self._warm_share - lost_share) / (1 - lost_share)
        if vent:
            mpa -= mpa * step_s / _VENT_LAG_S
        if self.leaking:
            mpa -= mpa * self._leak_per_s * step_s
        if self.supply_low:
            mpa = min(mpa, _LOW_SUPPLY_MPA)
        self.cold_mpa = mpa
        if mpa > self.peak_cold_mpa:
            self.peak_cold_mpa = mpa
