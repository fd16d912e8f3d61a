"""The frame of Heimdall, KrakenSDR's firmware: a header, then one whole channel after another."""

import struct
from dataclasses import dataclass
from typing import Self

from ..dsp import PhasemodeError

SYNC_WORD = 0x2BF7B95A
HEADER = struct.Struct("<II16sIII4xQQQI4xQIIQIII32I4I768xI")
DATA, DUMMY, CALIBRATION = 0, 1, 3
SIMULATED_ID = "SIMULATED"
MAX_PAYLOAD_BYTES = 2**29
_MAX_CHANNELS = 32


@dataclass(frozen=True, kw_only=True)
class Header:
    """`gains` are in tenths of a dB. `synchronised` is both the delay and the IQ flag."""

    frame_type: int = DATA
    hardware_id: str = ""
    channels: int
    frequency_hz: int
    sample_rate_hz: int
    length: int
    time_ms: int = 0
    index: int = 0
    bit_depth: int = 32
    overdrive: int = 0
    gains: tuple[int, ...]
    synchronised: bool = True
    noise_source: bool = False
    version: int = 7

    @classmethod
    def unpack(cls, data: bytes | bytearray) -> Self:
        """Check a header, so that its length can be trusted."""
        field = HEADER.unpack(data)
        if field[0] != SYNC_WORD:
            raise PhasemodeError(
                f"a frame starts with the wrong sync word, {field[0]:#010x} and not "
                f"{SYNC_WORD:#010x}. Check that it comes from Heimdall's IQ server or recorder."
            )
        header = cls(
            frame_type=field[1],
            hardware_id=field[2].partition(b"\0")[0].decode(errors="replace"),
            channels=field[4],
            frequency_hz=field[6],
            sample_rate_hz=field[8],
            length=field[9],
            time_ms=field[10],
            index=field[12],
            bit_depth=field[15],
            overdrive=field[16],
            gains=field[17 : 17 + min(field[4], _MAX_CHANNELS)],
            synchronised=bool(field[49] and field[50]),
            noise_source=bool(field[52]),
            version=field[53],
        )
        if header.channels > _MAX_CHANNELS or header.payload_bytes > MAX_PAYLOAD_BYTES:
            raise PhasemodeError(
                f"a frame has an absurd length, {header.length} samples on {header.channels} "
                f"channels, where the limit is {MAX_PAYLOAD_BYTES // 2**20} MiB. "
                "Check cpi_size in Heimdall's configuration."
            )
        if header.good and not (header.bit_depth == 32 and header.sample_rate_hz):
            raise PhasemodeError(
                f"a data frame has {header.bit_depth}-bit samples at {header.sample_rate_hz} Hz. "
                "Take the frames from Heimdall's output, which is 32-bit."
            )
        return header

    def pack(self) -> bytes:
        return HEADER.pack(
            *(SYNC_WORD, self.frame_type, self.hardware_id.encode(), 0, self.channels, 0),
            *(self.frequency_hz, self.sample_rate_hz, self.sample_rate_hz, self.length),
            *(self.time_ms, self.index, self.index, 0, 3, self.bit_depth, self.overdrive),
            *(*self.gains, *[0] * (_MAX_CHANNELS - len(self.gains))),
            *(self.synchronised, self.synchronised, 6 if self.synchronised else 2),
            *(self.noise_source, self.version),
        )

    @property
    def payload_bytes(self) -> int:
        return self.length * self.channels * self.bit_depth // 4

    @property
    def good(self) -> bool:
        """Whether the payload is calibrated signal from the antennas."""
        usable = self.frame_type == DATA and self.synchronised and not self.noise_source
        return usable and self.length > 0 and self.channels > 0
