"""What the pipeline is asked for, and what it gives."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..dsp import Beam, BeamSettings, Bearing, BearingSettings, Covariance
from ..dsp.errors import require_choice, require_range
from ..dsp.model import COMPENSATIONS
from ..dsp.spectrum import RfSpectrum
from ..dsp.types import FloatArray, IndexArray, Samples
from ..hwconfig.radio import RadioState

MAX_AVERAGE = 1000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One frozen value, swapped whole between blocks. What is not asked for is not computed.

    `compensation` None is `full` with a calibration and `none` without. `block_samples` None is
    the source's own choice. `average` is the number of blocks whose covariances are pooled.
    """

    compensation: str | None = None
    beam: BeamSettings | None = None
    bearings: BearingSettings | None = None
    block_samples: int | Literal["all"] | None = None
    average: int = 1
    beam_iq: bool = False
    displays: bool = False

    def __post_init__(self) -> None:
        if self.compensation is not None:
            require_choice("compensation", self.compensation, COMPENSATIONS)
        if self.block_samples is not None and self.block_samples != "all":
            require_range("The block size", self.block_samples, 1)
        require_range("The number of blocks to average", self.average, 1, MAX_AVERAGE)


class Trace(NamedTuple):
    """A beam, and its pattern at equal steps from 0°."""

    beam: Beam
    pattern_db: FloatArray


class Levels(NamedTuple):
    """dBFS of each phase mode from the Butler matrix and after T, or of each element off a ring."""

    numbers: IndexArray
    raw_db: FloatArray
    transformed_db: FloatArray | None


class Displays(NamedTuple):
    """What only a display needs. `uncompensated` is None where it would be the same trace."""

    trace: Trace | None
    uncompensated: Trace | None
    levels: Levels | None
    spectrum: RfSpectrum | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """All that `count` samples from `sample` gave.

    `bearing_spectrum_db` is None if no bearings were asked, or the samples could not be judged.
    `covariance` is that of the samples as they were received.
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
