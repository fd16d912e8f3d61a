"""What the window has open: a source, its stream, and the settings in use."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from ..dsp import BeamSettings, BearingSettings, PhasemodeError, PhasemodeWarning
from ..dsp.beams.methods import BEAM_METHODS, method_name
from ..hwconfig import Antenna
from ..sdr import Radio, Settings, Source, Stream
from ..sdr.opening import SourceRequest

FRAMES_PER_S = 30
_MAX_BLOCK_VALUES = 2**23
# A short recording is cut into at least this many blocks, and slowed so that it can be watched.
_LEAST_BLOCKS = 32
_LEAST_BLOCK_SAMPLES = 64
_WATCHABLE_S = 4.0
_LONGEST_BLOCK_S = 0.25


@dataclass(frozen=True)
class Request(SourceRequest):
    """A source, and how to show it. `beam` holds the fields of BeamSettings that the user gave."""

    compensation: str | None = None
    beam: dict[str, Any] = field(default_factory=dict)
    bearings: BearingSettings = field(default_factory=BearingSettings)


class Session:
    """A request that has been opened, and is playing.

    A source that carries no array takes `fallback`, the one that the user last chose.
    """

    def __init__(
        self, request: Request, fallback: Antenna | None = None, loop: bool = True
    ) -> None:
        self.warnings: tuple[str, ...] = ()
        source = self._open(request)
        if fallback and source.known_antenna is None:
            source.close()
            request = replace(request, array=fallback)
            source = self._open(request)
        self.request, self.source = request, source
        try:
            self._start(loop)
        except PhasemodeError:
            source.close()
            raise

    def _open(self, request: Request) -> Source:
        if request.is_radio:
            return request.open()  # in a thread, which must not change how warnings are handled
        with warnings.catch_warnings(
            record=True, action="always", category=PhasemodeWarning
        ) as caught:
            source = request.open()
        self.warnings = tuple(str(w.message) for w in caught if w.category is PhasemodeWarning)
        return source

    def _start(self, loop: bool) -> None:
        request, source = self.request, self.source
        self.block_samples = _block_samples(source)
        self.pace_hz = _pace_hz(source, self.block_samples)
        self.settings = Settings(
            compensation=source.model(request.compensation).compensation,
            beam=_first_beam(source, request.beam),
            bearings=request.bearings,
            block_samples=self.block_samples,
            displays=True,
        )
        self.stream = Stream(source, self.settings, pace_hz=self.pace_hz, loop=loop)
        self.stream.play()

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self.stream.configure(settings)

    def repeated(self) -> Request:
        """The request that opens this source again, aimed as it is now."""
        beam, bearings = self.settings.beam, self.settings.bearings
        assert beam
        assert bearings
        aim = {"look_deg": beam.look_deg, "nulls": beam.nulls}
        request = replace(
            self.request, beam=aim, bearings=bearings, receiver_calibration=self.source.receiver
        )
        if isinstance(self.source, Radio):
            return replace(request, tuning=self.source.status.tuning)
        return request

    def seek(self, fraction: float) -> None:
        """Go to the start of the block that lies that far through a file."""
        if self.source.length is None:
            return
        last = (self.source.length - 1) // self.block_samples
        self.stream.seek(round(fraction * last) * self.block_samples)


def _first_beam(source: Source, asked: dict[str, Any]) -> BeamSettings:
    beam = source.beam or BeamSettings()
    is_ring = source.antenna.array.ring_layout() is not None
    asked = {"method": method_name(BeamSettings(asked.get("method", beam.method)), is_ring)} | asked
    if (
        asked.keys() & {"sidelobes_db", "beamwidth_deg"}
        or not BEAM_METHODS[asked["method"]].tapered
    ):
        asked = {"sidelobes_db": None, "beamwidth_deg": None} | asked
    return msgspec.structs.replace(beam, **asked)


def _block_samples(source: Source) -> int:
    most = _MAX_BLOCK_VALUES // source.antenna.array.ports
    if source.block_samples:
        return min(source.block_samples, most)
    size = round(source.sample_rate_hz / FRAMES_PER_S) if source.sample_rate_hz else 4096
    if source.length:
        size = min(size, source.length // _LEAST_BLOCKS)
    size = max(size, _LEAST_BLOCK_SAMPLES, 4 * source.antenna.array.ports)
    if source.length:
        # Nearly equal blocks leave no stub at the end that is too short to judge.
        size = -(-source.length // max(source.length // size, 1))
    return min(size, most)


def _pace_hz(source: Source, block_samples: int) -> float | None:
    if source.length is None:
        return None
    watchable_hz = max(source.length / _WATCHABLE_S, block_samples / _LONGEST_BLOCK_S)
    return min(source.sample_rate_hz or FRAMES_PER_S * block_samples, watchable_hz)
