"""What is asked of an estimator, and what it gives."""

from dataclasses import dataclass

from ..description import Description
from ..errors import require_choice, require_range
from ..types import FloatArray
from .estimators import BEARING_METHODS

DC_CHOICES = ("auto", "remove", "keep")


class BearingSettings(Description, frozen=True):
    """An estimator, and the number of sources, which is counted in each block if None.

    A bearing weaker than `squelch_db`, in dBFS, is dropped. `forward_backward` and `smoothing`
    (the number of subarrays) are for the estimators on the virtual line. `dc` says what becomes of
    a constant in the samples: `auto` keeps it only if it comes from one direction.
    """

    method: str = "ml"
    sources: int | None = None
    squelch_db: float | None = None
    forward_backward: bool = False
    smoothing: int | None = None
    dc: str = "auto"

    def __post_init__(self) -> None:
        require_choice("bearing method", self.method, BEARING_METHODS)
        require_choice("dc", self.dc, DC_CHOICES)
        if self.sources is not None:
            require_range("The number of sources", self.sources, 1)
        if self.squelch_db is not None:
            require_range("The squelch, in dBFS,", self.squelch_db, -400, 400)
        if self.smoothing is not None:
            require_range("The number of subarrays", self.smoothing, 1)


@dataclass(frozen=True)
class Bearing:
    """A source: its azimuth, that azimuth's standard deviation, and dBFS at the mean element.

    `mirror_deg` is the other direction that a line of elements cannot tell it from, and
    `ambiguous_deg` any further ones. `track` is the number of its track, where tracks are kept.
    """

    azimuth_deg: float
    sigma_deg: float
    power_db: float
    mirror_deg: float | None = None
    ambiguous_deg: tuple[float, ...] = ()
    track: int | None = None


@dataclass(frozen=True, eq=False)
class BearingScan:
    """Bearings, strongest first.

    `spectrum_db` is the estimator's spectrum above its lowest point, at equal steps from 0°. It is
    None where the block could not be judged, which is not the same as finding nothing in it.
    `squelch_db` is the power under which there is no bearing: the one set, or that of the noise.
    """

    bearings: tuple[Bearing, ...]
    spectrum_db: FloatArray | None
    warnings: tuple[str, ...]
    squelch_db: float | None = None
