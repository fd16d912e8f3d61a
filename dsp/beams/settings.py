"""A beam's settings: its method, look direction, shape and nulls."""

from ..arguments import check_fields, keep_as_tuple
from ..array import MAX_ELEMENTS
from ..description import Description
from ..errors import PhasemodeError, require_choice, require_positive, require_range
from ..sphere import HIGHEST_CUT_DEG
from .tapers import TAPERS

DEFAULT_SIDELOBES_DB = 30.0
DEFAULT_NOISE_GAIN_DB = 20.0
DEFAULT_RIPPLE_DB = 1.0
DEFAULT_POINTING_DEG = 5.0
DEFAULT_STOPBAND_DB = 10.0
SYNTHESES = ("constrained", "projection", "weighted")

# A setting, its name in a message, and its range.
_RANGES = {
    "look_deg": ("The look direction", -1e15, 1e15),
    "elevation_deg": ("The elevation", -HIGHEST_CUT_DEG, HIGHEST_CUT_DEG),
    "sidelobes_db": ("The sidelobe level, in positive dB down,", 3, 120),
    "beamwidth_deg": ("The beamwidth", 0.01, 359),
    "modes": ("The number of modes", 2, MAX_ELEMENTS),
    "beams": ("The number of beams", 2, 360),
    "noise_gain_db": ("The noise gain", 0.01, 60),
    "ripple_db": ("The ripple", 0.01, 20),
    "phase_weight": ("The weight of the phase error", 0, 1000),
    "pointing_deg": ("The pointing error", 0, 45),
    "stopband_db": ("The stopband level, in positive dB down,", 0, 120),
    "fewest_elements": ("The fewest elements", 2, MAX_ELEMENTS),
    "phase_step_deg": ("The phase step", 0.001, 180),
    "track": ("The track", 1, 1e15),
    "gain_step_db": ("The gain step", 0.001, 30),
}


class Null(Description, frozen=True):
    """A direction to suppress, for `BeamSettings.nulls`.

    Args:
        azimuth_deg: The direction.
        depth_db: The least depth, in positive dB below the peak. None is as deep as can be.
        width_deg: The span over which a beam holds that depth. For `omni`, the width at -10 dB.
        track: The number of a stream's track to stay on. Without that track there is no null.
        elevation_deg: The null's elevation, if it is not the look's.

    Raises:
        PhasemodeError: A value is out of range.

    >>> Null(180, depth_db=40).level
    0.01
    """

    azimuth_deg: float
    depth_db: float | None = None
    width_deg: float | None = None
    track: int | None = None
    elevation_deg: float | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        require_range("A null's azimuth", self.azimuth_deg)
        if self.depth_db is not None:
            require_range("A null's depth, in positive dB down,", self.depth_db, 1, 150)
        if self.width_deg is not None:
            require_range("A null's width", self.width_deg, 0.01, 180)
        if self.elevation_deg is not None:
            limit_deg = HIGHEST_CUT_DEG
            require_range("A null's elevation", self.elevation_deg, -limit_deg, limit_deg)

    @property
    def level(self) -> float:
        """The depth as an amplitude, which is 0 for the deepest."""
        return 0.0 if self.depth_db is None else 10 ** (-self.depth_db / 20)


class BeamSettings(Description, frozen=True):
    """What `design_beam` is to make. A setting that the method does not use draws a warning.

    Args:
        method: Such as "conjugate", "phase-mode", "mvdr" or "omni". By default a ring gets
            phase-mode, a line or grid with a taper gets tapered, and others get conjugate.
        look_deg: The azimuth to steer to, anticlockwise from the array's +x axis.
        sidelobes_db: The sidelobe level in positive dB down; 30 if no beamwidth is given.
        beamwidth_deg: The width from null to null, in place of `sidelobes_db`.
        nulls: The directions to suppress.
        taper: The amplitude taper's name, such as "chebyshev".
        modes: The number of phase modes to use.
        beams: The size of a bank of fixed beams, of which a stream takes the strongest.
        noise_gain_db: How much noisier than the conjugate beam `optimal` may be.
        ripple_db: The ripple that `omni` may have away from its nulls.
        synthesis: How `omni` is solved: "constrained", "projection" or "weighted".
        phase_weight: The weight of phase error against amplitude error, for "weighted".
        pointing_deg: The error in the look direction that an adaptive beam must tolerate.
        passbands_hz: A wideband beam's passbands, as (low, high) pairs.
        stopband_db: Its level between them, in positive dB down.
        fewest_elements: The fewest elements along a side that a wideband beam may use.
        phase_step_deg: The step of the phase shifters, to which the weights are rounded.
        gain_step_db: Likewise, the step of the attenuators.
        track: The number of a stream's track for the look direction to follow.
        elevation_deg: The elevation of the look and the nulls, round which the pattern is measured.
            By default it is the array's own, or that of the signal which a beam adapts to.

    Raises:
        PhasemodeError: A value is out of range, or both sidelobes and beamwidth are given.

    >>> BeamSettings("phase-mode", look_deg=40, sidelobes_db=25, nulls=(Null(180),)).look_deg
    40
    """

    method: str | None = None
    look_deg: float = 0.0
    sidelobes_db: float | None = None
    beamwidth_deg: float | None = None
    nulls: tuple[Null, ...] = ()
    taper: str | None = None
    modes: int | None = None
    beams: int | None = None
    noise_gain_db: float | None = None
    ripple_db: float | None = None
    synthesis: str | None = None
    phase_weight: float | None = None
    pointing_deg: float | None = None
    passbands_hz: tuple[tuple[float, float], ...] = ()
    stopband_db: float | None = None
    fewest_elements: int | None = None
    phase_step_deg: float | None = None
    gain_step_db: float | None = None
    track: int | None = None
    elevation_deg: float | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        keep_as_tuple(self, "nulls")
        for key, (name, low, high) in _RANGES.items():
            if getattr(self, key) is not None:
                require_range(name, getattr(self, key), low, high)
        if self.beamwidth_deg is not None and self.sidelobes_db is not None:
            raise PhasemodeError(
                "Give a sidelobe level or a beamwidth, not both: each fixes the other."
            )
        if self.taper is not None:
            require_choice("taper", self.taper, TAPERS)
        if self.synthesis is not None:
            require_choice("synthesis", self.synthesis, SYNTHESES)
        for low_hz, high_hz in self.passbands_hz:
            require_positive("A passband's lower edge", low_hz)
            require_range("A passband's upper edge", high_hz, low_hz)
