"""Emulates the ADS122C04's registers, one I²C message at a time."""

from binascii import crc_hqx
from random import Random

from hal.chips.ads122c04_excitation import choose_excitation
from hal.sim.emulator import ProbeEmulator
from hal.sim.noise import noise
from hal.sim.plant import Plant
from hal.wiring import ProbeWiring

_IDAC_A = (0.0, 10e-6, 50e-6, 100e-6, 250e-6, 500e-6, 1e-3, 1.5e-3)
_FULL_SCALE = 2**23 - 1
_SUPPLY_V, _IDAC_HEADROOM_V, _PGA_HEADROOM_V, _LEAST_REFERENCE_V = 3.3, 0.9, 0.2, 0.75
# The datasheet's input noise at 20 samples a second, in µV rms, by gain.
_PGA_NOISE_UV = {1: 5.10, 2: 2.49, 4: 1.25, 8: 0.64, 16: 0.41, 32: 0.24, 64: 0.14, 128: 0.10}
_BYPASSED_NOISE_UV = {1: 5.04, 2: 2.53, 4: 1.57}
_PT100_V_PER_K = 0.388e-3  # at 1 mA


def _gain_8_noise_v(plant: Plant) -> float:
    """`ads_noise_k` is the noise of a PT100 at 1 mA and gain 8. Other gains are in proportion."""
    return plant.ads_noise_k * _PT100_V_PER_K


def sample_noise_ohm(wiring: ProbeWiring, plant: Plant) -> float:
    """The rms noise of one ADS122C04 sample, with the settings that the driver chooses."""
    excitation = choose_excitation(wiring)
    factor = _noise_factor(excitation.gain, excitation.bypasses_pga)
    return _gain_8_noise_v(plant) * factor / excitation.current_a


def _noise_factor(gain: int, bypassed: bool) -> float:
    return (_BYPASSED_NOISE_UV if bypassed else _PGA_NOISE_UV)[gain] / _PGA_NOISE_UV[8]


class Ads122c04Chip(ProbeEmulator):
    """Wired as on the SparkFun Qwiic PT100 board: AIN3, the sensor, the reference, ground."""

    _command = 0

    def seed(self, random: Random) -> None:
        self._noise = noise(random.getrandbits(32), _gain_8_noise_v(self.plant))

    def reset(self) -> None:
        self.registers = [0, 0, 0, 0]
        self._counter = self._code = 0
        self._ready = False
        self._next_conversion_s = float("inf")
        self.element.current_a = 0.0

    def write(self, data: bytes) -> None:
        self._command = command = data[0]
        if command & 0xFE == 0x06:
            self.reset()
        elif command & 0xFE == 0x08:
            self._next_conversion_s = self.clock() + 0.0505
        elif command & 0xF0 == 0x40 and len(data) > 1:
            self.registers[command >> 2 & 3] = data[1]
            self._drive_current()

    def read(self, length: int) -> bytes:
        if self.clock() >= self._next_conversion_s:
            self._convert()
        options = self.registers[2]
        is_data = self._command & 0xF0 == 0x10
        if is_data:
            self._ready = False
            frame = self._code.to_bytes(3, "big", signed=True)
            if options & 0x40:
                frame = bytes([self._counter]) + frame
        else:
            number = self._command >> 2 & 3
            frame = bytes([self.registers[number] | (0x80 if number == 2 and self._ready else 0)])
        if options & 0x30 == 0x20:
            frame += crc_hqx(frame, 0xFFFF).to_bytes(2, "big")
        if self.glitch_pending and is_data:
            frame, self.glitch_pending = bytes([frame[0], frame[1] ^ 0x02, *frame[2:]]), False
        return frame.ljust(length, b"\xff")[:length]

    def _convert(self) -> None:
        done = int((self.clock() - self._next_conversion_s) / 0.05) + 1
        continuous = self.registers[1] & 0x08
        self._next_conversion_s += done * 0.05 if continuous else float("inf")
        if self.frozen:
            return
        self._counter, self._ready = (self._counter + done) % 256, True
        element = self.element
        if element.open:
            self._code = _FULL_SCALE
        elif element.shorted or not element.current_a or self.registers[0] >> 4 != 3:
            self._code = 0
        else:
            self._drive_current()
            self._code = max(min(round(self._ratio() * 2**23), _FULL_SCALE), -_FULL_SCALE - 1)

    def _input_ohm(self) -> float:
        return self.element.ohm + (self.wiring.lead_ohm if self.wiring.wires == 2 else 0.0)

    def _drive_current(self) -> None:
        """Beyond its compliance voltage, the source gives less than its setting."""
        routed = self.registers[3] >> 5 == 4
        set_a = _IDAC_A[self.registers[2] & 7] if routed else 0.0
        loop_ohm = self._input_ohm() + self.reference_ohm
        self.element.current_a = min(set_a, (_SUPPLY_V - _IDAC_HEADROOM_V) / loop_ohm)

    def _ratio(self) -> float:
        """The datasheet specifies no result outside its limits. The emulator then reads too low."""
        element, gain = self.element, 1 << (self.registers[0] >> 1 & 7)
        bypassed = bool(self.registers[0] & 1) and gain <= 4
        input_v = element.current_a * self._input_ohm()
        reference_v = element.current_a * self.reference_ohm * element.reference_ratio
        if not bypassed:
            # The lower input is at the reference voltage, and the PGA's output swings below it.
            room_v = max(reference_v - _PGA_HEADROOM_V, 0.0)
            if not room_v or input_v * (gain - 4) / 8 > room_v:
                input_v = 8 * room_v / (gain - 4) if room_v else 0.0
        input_v += next(self._noise) * _noise_factor(gain, bypassed)
        return gain * input_v / max(reference_v, _LEAST_REFERENCE_V)


EMULATOR = Ads122c04Chip
