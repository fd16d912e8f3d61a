"""What the pipeline is asked for, and what it gives."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, NamedTuple

from ...dsp import Band, Beam, BeamSettings, Bearing, BearingSettings, Covariance, Track
from ...dsp.arguments import check_fields, keep_as_tuple
from ...dsp.audio.demodulator import Audio
from ...dsp.audio.settings import ListenSettings
from ...dsp.beams.comparison import Row
from ...dsp.errors import PhasemodeError, require_choice, require_range, require_shape, require_type
from ...dsp.model import COMPENSATIONS
from ...dsp.pose import Pose
from ...dsp.scanning.signals import FoundSignal, ScanSettings
from ...dsp.scanning.waterfall import Rows
from ...dsp.spectrum import RfSpectrum
from ...dsp.types import FloatArray, IndexArray, Samples
from ...hwconfig.radio import RadioState

MAX_AVERAGE = 1000
MAX_BLOCK_SAMPLES = 2**32
MAX_BANDS = 32


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a pipeline computes. What is not asked for is not computed.

    It is frozen, and is swapped whole between blocks: make new ones with `dataclasses.replace`.

    Args:
        compensation: How much of the calibration to use. None is "full" if there is one.
        beam: The beam to design, or None.
        bearings: How to estimate bearings, or None.
        block_samples: The samples in a block, or "all". None is the source's own choice.
        average: The number of blocks whose covariances are pooled, from 1 to 1,000.
        beam_iq: Give the beam's IQ. This needs `beam`.
        displays: Give the patterns, levels and spectra that a window draws.
        bands: Up to 32 bands, each with its own bearings and beam. With none, the whole spectrum.
        wideband: Give each frequency its own manifold. None does so for a band over 4% wide.
        tracks: Follow the bearings from block to block.
        compare: Set other methods beside the beam, all aimed the same way.
        versus: Add switched beams and a steered beam, on the wanted signal, to the displays.
        decimate: Centre each band's IQ, and lower its rate to between two and four times its width.
        listen: Give the sound of the first band, through its beam. This needs `beam`.
        scan: Find every signal in the band, and give them in each frame's `scan`.
        waterfall: Keep the scan's waterfall, to be drawn. With no `scan`, scan in the default way,
            if the source allows it.

    Raises:
        PhasemodeError: A value has the wrong type, or is out of range.

    Example:
        >>> Settings(bearings=BearingSettings(sources=1), average=4).average
        4
    """

    compensation: str | None = None
    beam: BeamSettings | None = None
    bearings: BearingSettings | None = None
    block_samples: int | Literal["all"] | None = None
    average: int = 1
    beam_iq: bool = False
    displays: bool = False
    bands: tuple[Band, ...] = ()
    wideband: bool | None = None
    tracks: bool = False
    compare: bool = False
    versus: bool = False
    decimate: bool = False
    listen: ListenSettings | None = None
    scan: ScanSettings | None = None
    waterfall: bool = False

    def __post_init__(self) -> None:
        check_fields(self)
        keep_as_tuple(self, "bands")
        if self.compensation is not None:
            require_choice("compensation", self.compensation, COMPENSATIONS)
        if self.block_samples is not None and self.block_samples != "all":
            require_type('block_samples, unless it is "all",', self.block_samples, Real)
            require_range("The block size", self.block_samples, 1, MAX_BLOCK_SAMPLES)
        require_range("The number of bands", len(self.bands), 0, MAX_BANDS)
        require_range("The number of blocks to average", self.average, 1, MAX_AVERAGE)
        if self.decimate and not self.bands:
            raise PhasemodeError("Only a band can be decimated. Give one, as with --band.")


class Trace(NamedTuple):
    """A beam, and its pattern at equal steps from 0°.

    A wideband beam also has its gain at equal steps of frequency and of azimuth.
    """

    beam: Beam
    pattern_db: FloatArray
    wideband_db: FloatArray | None = None


class Levels(NamedTuple):
    """dBFS of each phase mode from the Butler matrix and after T, or of each element off a ring."""

    numbers: IndexArray
    raw_db: FloatArray
    transformed_db: FloatArray | None


class Displays(NamedTuple):
    """What only a display needs. `uncompensated` is None where it would be the same trace.

    `further_db` holds the pattern of each band after the first, at each degree.
    """

    trace: Trace | None
    uncompensated: Trace | None
    levels: Levels | None
    spectrum: RfSpectrum | None
    further_db: tuple[FloatArray, ...] = ()
    versus: "Versus | None" = None


class ScanReport(NamedTuple):
    """The signals that `ended` in this block, and the latest signal of each of the `emitters`.

    `dwells` counts those that have been scanned, and `waterfall` has the last, if it was asked.
    """

    ended: tuple[FoundSignal, ...]
    emitters: tuple[FoundSignal, ...]
    waterfall: tuple[Rows, ...]
    dwells: int


class Compared(NamedTuple):
    """A method, its output in dBFS, and its C/I where the wanted signal is known."""

    row: Row
    level_db: float | None
    ci_db: float | None


class Versus(NamedTuple):
    """Three beams on the signal at `aim_deg`. Each `level_db` is that of this signal alone."""

    switched: Compared
    steered: Compared
    in_use: Compared
    aim_deg: float


@dataclass(frozen=True, eq=False, kw_only=True)
class BandFrame:
    """What one band gave in one block.

    Args:
        band: The band, or None for the whole spectrum.
        power_db: All that the mean element receives in it, in dBFS. None if that is unknown.
        bearings: Its bearings, strongest first.
        bearing_spectrum_db: The estimator's spectrum, shaped (azimuths,), at equal steps from 0°.
            None if no bearings were asked, or the samples could not be judged.
        squelch_db: The power in dBFS under which there is no bearing.
        beam: The beam in use, if one was asked.
        iq: That beam's samples, complex64 shaped (samples,), if they were asked.
        resting: The tuning does not cover the band, so it has no bearings and its IQ is 0. The
            frame's warnings say why. It resumes when the tuning is back.
        decimation: The source's samples for each sample of `iq`, which is 1 unless the settings
            ask to `decimate`. They are counted from the last gap.

    Raises:
        PhasemodeError: The band, the beam or the IQ has the wrong type or shape.

    Example:
        >>> from phasemode.sdr import frames, open_source
        >>> settings = Settings(bearings=BearingSettings(), bands=(Band(5199.85e6, 5199.95e6),))
        >>> (first,) = next(frames(open_source("sim:demo"), settings)).bands
        >>> len(first.bearings), first.resting
        (1, False)
    """

    band: Band | None
    power_db: float | None
    bearings: tuple[Bearing, ...]
    bearing_spectrum_db: FloatArray | None
    squelch_db: float | None
    beam: Beam | None
    iq: Samples | None
    resting: bool = False
    decimation: int = 1

    def __post_init__(self) -> None:
        require_type("band", self.band, Band, None)
        _require_beam(self.beam, self.iq)


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """All that one block gave.

    Args:
        sample: The index in the source of the block's first sample.
        count: The number of its samples.
        time_s: The time of the first, from the source's start. None without a sample rate.
        frequency_hz: The centre frequency.
        gap: The block does not follow on from the one before.
        settings: The settings that were in force.
        bearings: Those of all the bands, strongest first.
        bearing_spectrum_db: The highest of the bands' spectra, shaped (azimuths,), from 0°. None if
            no bearings were asked, or the samples could not be judged.
        beam: The first band's beam.
        iq: The first band's IQ, complex64 shaped (count,) unless it is decimated.
        displays: What a window draws, if it was asked.
        covariance: That of the samples as they were received, (elements, elements).
        radio: The state of the radio, if the block came from one.
        warnings: What may make these results wrong.
        bands: A BandFrame for each band, or one for the whole spectrum.
        tracks: The tracks of all the bands.
        comparison: What other methods make of the block, if it was asked.
        utc_s: The Unix time of the first sample, where the source gives it.
        pose: The station's place and heading at that time, where they are known.
        scan: What the scan has found, if one was asked.
        audio: The sound that this block completes, if it was asked: float32 at 48 kHz.

    Raises:
        PhasemodeError: The settings, covariance, beam or IQ has the wrong type or shape.

    Example:
        >>> from phasemode.sdr import frames, open_source
        >>> settings = Settings(beam=BeamSettings(look_deg=60), beam_iq=True, block_samples=100)
        >>> frame = next(frames(open_source("example:chamber"), settings))
        >>> frame.iq.shape, frame.covariance.matrix.shape
        ((100,), (8, 8))
    """

    sample: int
    count: int
    time_s: float | None
    frequency_hz: float
    gap: bool
    settings: Settings
    bearings: tuple[Bearing, ...]
    bearing_spectrum_db: FloatArray | None
    beam: Beam | None
    iq: Samples | None
    displays: Displays | None
    covariance: Covariance
    radio: RadioState | None
    warnings: tuple[str, ...]
    bands: tuple[BandFrame, ...] = ()
    tracks: tuple[Track, ...] = ()
    comparison: tuple[Compared, ...] = ()
    utc_s: float | None = None
    pose: Pose | None = None
    audio: Audio | None = None
    scan: ScanReport | None = None

    def __post_init__(self) -> None:
        require_type("settings", self.settings, Settings)
        require_type("covariance", self.covariance, Covariance)
        _require_beam(self.beam, self.iq)


def _require_beam(beam: Beam | None, iq: Samples | None) -> None:
    require_type("beam", beam, Beam, None)
    if iq is not None:
        require_shape("iq", iq, "samples")
