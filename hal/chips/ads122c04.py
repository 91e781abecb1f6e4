"""The ADS122C04. It gives 20 samples a second, each with 24 bits, a counter and a CRC."""

from binascii import crc_hqx
from collections.abc import Iterator

from hal.chips import ProbeDriver
from hal.chips.ads122c04_excitation import CURRENTS_A, choose_excitation, reference_problem
from hal.i2c import I2cDevice
from hal.ports import ProbeFault
from hal.scales import scale_for
from hal.wiring import ProbeWiring

RESET, START, READ_DATA, READ_REGISTER, WRITE_REGISTER = 0x06, 0x08, 0x10, 0x20, 0x40
DATA_READY = 0x80
CODES = 2**23
# An open circuit saturates the converter. A cold thermistor could give the same code.
_SATURATED = 0.999 * CODES

_POLL_EVERY_S, _CHECK_EVERY_S = 0.03, 1.0
_FIRST_CONVERSION_S, _STALE_AFTER_S = 0.06, 0.2


class Ads122c04(ProbeDriver):
    bus = "i2c"
    platinum_wires = (4,)
    reads_thermistors = True

    @staticmethod
    def default_reference_ohm(wiring: ProbeWiring) -> float:
        return 1620.0

    @staticmethod
    def current_a(wiring: ProbeWiring) -> float:
        return choose_excitation(wiring).current_a

    @staticmethod
    def noise_limit_k(wiring: ProbeWiring) -> float:
        # The limit is about twice the noise that the datasheet gives.
        return 2.4 * (choose_excitation(wiring).noise_ohm / scale_for(wiring).ohm_per_k)

    @staticmethod
    def setting_problems(wiring: ProbeWiring) -> Iterator[tuple[str, str]]:
        if problem := reference_problem(wiring):
            yield "reference_ohm", problem

    def __init__(self, device: I2cDevice, wiring: ProbeWiring, mains_hz: int) -> None:
        self._device = device
        excitation = choose_excitation(wiring)
        gain_bits = excitation.gain.bit_length() - 1
        self._registers = (
            0x30 | gain_bits << 1 | excitation.bypasses_pga,  # AIN1 against AIN0
            0x0A,  # 20 samples a second, continuous, with the external reference
            0x60 | CURRENTS_A.index(excitation.current_a) + 1,  # with counter and CRC
            0x80,  # the current leaves by AIN3
        )
        self._scale = scale_for(wiring)
        self._ohm_per_code = wiring.board_reference_ohm / excitation.gain / CODES
        self._highest_ohm = min(self._scale.highest_ohm, _SATURATED * self._ohm_per_code)
        self.step_k = self._ohm_per_code / self._scale.ohm_per_k
        self._started = False
        self._counter: int | None = None
        self._poll_at_s = self._check_at_s = self._counted_at_s = float("-inf")

    def poll(self, now_s: float) -> float | ProbeFault | None:
        if now_s < self._poll_at_s:
            return None
        self._poll_at_s = now_s + _POLL_EVERY_S
        try:
            if self._started:
                return self._read(now_s)
            self._start(now_s)
        except OSError:
            self._check_at_s = now_s  # an interrupted check must be repeated
            return ProbeFault.SILENT
        return None

    def _read(self, now_s: float) -> float | ProbeFault | None:
        frame = self._device.query(READ_DATA, 6)
        intact = crc_hqx(frame, 0xFFFF) == 0
        if not intact or now_s >= self._check_at_s:
            self._check_at_s = now_s + _CHECK_EVERY_S
            if not self._is_configured():
                self._started = False
                return ProbeFault.RESET
        if not intact:
            return ProbeFault.CORRUPT
        if self._counter is None:  # the first frame only starts the count, even if it is late
            self._counter, self._counted_at_s = frame[0], now_s
        if self._counter == frame[0]:
            if now_s - self._counted_at_s < _STALE_AFTER_S:
                return None
            self._started = False
            return ProbeFault.FROZEN
        self._counter, self._counted_at_s = frame[0], now_s
        ohm = int.from_bytes(frame[1:4], "big", signed=True) * self._ohm_per_code
        if ohm < self._scale.lowest_ohm:
            return ProbeFault.SHORT
        return ProbeFault.OPEN if ohm > self._highest_ohm else self._scale.to_c(ohm)

    def _start(self, now_s: float) -> None:
        self._device.write(RESET)
        for number, value in enumerate(self._registers):
            self._device.write(WRITE_REGISTER | number << 2, value)
        self._device.write(START)
        self._started, self._counter = True, None
        # Interference may have changed what was written, so the first frame is checked.
        self._poll_at_s = self._check_at_s = now_s + _FIRST_CONVERSION_S

    def _is_configured(self) -> bool:
        for number, value in enumerate(self._registers):
            answer = self._device.query(READ_REGISTER | number << 2, 3)
            setting = answer[0] & ~DATA_READY if number == 2 else answer[0]
            if setting != value or crc_hqx(answer, 0xFFFF):
                return False
        return True
