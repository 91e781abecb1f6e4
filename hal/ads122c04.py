"""A probe on an ADS122C04: 24 bits at 20 samples a second, each with a counter and a CRC."""

from binascii import crc_hqx

from hal.excitation import CURRENTS_A, Excitation, choose_excitation
from hal.i2c import I2cDevice
from hal.ports import ProbeFault
from hal.scales import scale_for
from hal.wiring import ProbeWiring

RESET, START, READ_DATA, READ_REGISTER, WRITE_REGISTER = 0x06, 0x08, 0x10, 0x20, 0x40
DATA_READY = 0x80
CODES = 2**23
# An open circuit saturates the converter. For a thermistor, that code could be a cold bath's.
_SATURATED = 0.999 * CODES

_POLL_EVERY_S = 0.03
_FIRST_CONVERSION_S = 0.06
_STALE_AFTER_S = 0.2
_CHECK_EVERY_S = 1.0


class Ads122c04:
    def __init__(self, device: I2cDevice, wiring: ProbeWiring) -> None:
        self._device = device
        excitation = choose_excitation(wiring)
        self._registers = _registers(excitation)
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
            self._check_at_s = now_s  # a check that was cut short has proved nothing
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
        if self._counter is None:  # however late the first look is, it only starts the count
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


def _registers(excitation: Excitation) -> tuple[int, int, int, int]:
    gain_bits = excitation.gain.bit_length() - 1
    return (
        0x30 | gain_bits << 1 | excitation.bypasses_pga,  # AIN1 against AIN0
        0x0A,  # 20 samples a second, continuous, with the external reference
        0x60 | CURRENTS_A.index(excitation.current_a) + 1,  # with counter and CRC
        0x80,  # the current leaves by AIN3
    )
