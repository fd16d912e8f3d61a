"""What is asked of a beam."""

from ..array import Description
from ..errors import PhasemodeError, require_range

DEFAULT_SIDELOBES_DB = 30.0


class Null(Description, frozen=True):
    """A direction to suppress, by at least `depth_db` below the peak, or as far as can be."""

    azimuth_deg: float
    depth_db: float | None = None

    def __post_init__(self) -> None:
        require_range("A null's azimuth", self.azimuth_deg)
        if self.depth_db is not None:
            require_range("A null's depth, in positive dB down,", self.depth_db, 1, 150)


class BeamSettings(Description, frozen=True):
    """A method and its aims. With no method, a ring gets phase-mode and other arrays conjugate.

    A phase-mode beam is shaped by `sidelobes_db` (positive dB down, 30 if neither is given) or
    by `beamwidth_deg` (null to null).
    """

    method: str | None = None
    look_deg: float = 0.0
    sidelobes_db: float | None = None
    beamwidth_deg: float | None = None
    nulls: tuple[Null, ...] = ()

    def __post_init__(self) -> None:
        require_range("The look direction", self.look_deg)
        if self.sidelobes_db is not None:
            require_range("The sidelobe level, in positive dB down,", self.sidelobes_db, 3, 120)
        if self.beamwidth_deg is not None:
            require_range("The beamwidth", self.beamwidth_deg, 0.01, 359)
            if self.sidelobes_db is not None:
                raise PhasemodeError(
                    "Give a sidelobe level or a beamwidth, not both: each fixes the other."
                )
