"""What the window has open: a source, its stream, and the settings in use."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from ..dsp import BeamSettings, BearingSettings, PhasemodeWarning
from ..dsp.beams.methods import BEAM_METHODS
from ..hwconfig import Antenna
from ..hwconfig.antenna import NoArrayError
from ..sdr import Settings, Source, Stream, open_source

FRAMES_PER_S = 30
_MAX_BLOCK_VALUES = 2**23
# A short recording is cut into at least this many blocks, and slowed so that it can be watched.
_LEAST_BLOCKS = 32
_LEAST_BLOCK_SAMPLES = 64
_WATCHABLE_S = 4.0
_LONGEST_BLOCK_S = 0.25


@dataclass(frozen=True)
class Request:
    """A source to open. `beam` holds the fields of BeamSettings that the user gave."""

    source: str
    array: str | Antenna | None = None
    calibration: str | None = None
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
        with warnings.catch_warnings(
            record=True, action="always", category=PhasemodeWarning
        ) as caught:
            try:
                source = open_source(request.source, request.array, request.calibration)
            except NoArrayError:
                if fallback is None:
                    raise
                request = replace(request, array=fallback)
                source = open_source(request.source, fallback)
        self.request = request
        self.source = source
        self.warnings = tuple(str(w.message) for w in caught if w.category is PhasemodeWarning)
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
        return replace(self.request, beam=aim, bearings=bearings)

    def seek(self, fraction: float) -> None:
        """Go to the start of the block that lies that far through the source."""
        last = ((self.source.length or 1) - 1) // self.block_samples
        self.stream.seek(round(fraction * last) * self.block_samples)


def _first_beam(source: Source, asked: dict[str, Any]) -> BeamSettings:
    beam = source.beam or BeamSettings()
    if source.antenna.array.ring_layout() is None and "method" not in asked:
        asked = asked | {"method": "conjugate"}
    method = BEAM_METHODS.get(asked.get("method", beam.method))
    if asked.keys() & {"sidelobes_db", "beamwidth_deg"} or (method and not method.tapered):
        asked = {"sidelobes_db": None, "beamwidth_deg": None} | asked
    return msgspec.structs.replace(beam, **asked)


def _block_samples(source: Source) -> int:
    most = _MAX_BLOCK_VALUES // source.antenna.array.elements
    if source.block_samples:
        return min(source.block_samples, most)
    size = round(source.sample_rate_hz / FRAMES_PER_S) if source.sample_rate_hz else 4096
    if source.length:
        size = min(size, source.length // _LEAST_BLOCKS)
    size = max(size, _LEAST_BLOCK_SAMPLES, 4 * source.antenna.array.elements)
    if source.length:
        # Nearly equal blocks leave no stub at the end that is too short to judge.
        size = -(-source.length // max(source.length // size, 1))
    return min(size, most)


def _pace_hz(source: Source, block_samples: int) -> float | None:
    if source.length is None:
        return None
    watchable_hz = max(source.length / _WATCHABLE_S, block_samples / _LONGEST_BLOCK_S)
    return min(source.sample_rate_hz or FRAMES_PER_S * block_samples, watchable_hz)
