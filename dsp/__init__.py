"""The maths: arrays in, arrays out. No files, threads or Qt."""

from typing import TYPE_CHECKING

from .exports import on_first_use

if TYPE_CHECKING:
    from .array import Array, Grid, Line, Ring
    from .bands import Band
    from .beams.comparison import compare_beams
    from .beams.design import Beam, design_beam
    from .beams.measures import Measures
    from .beams.settings import BeamSettings, Null
    from .beams.users import serve_users
    from .bearings.bearing import Bearing, BearingScan, BearingSettings
    from .bearings.chain import find_bearings
    from .bearings.tracks import Track, Tracker
    from .covariance import Covariance
    from .elements.element import Element
    from .errors import PhasemodeError, PhasemodeWarning
    from .manifold import Manifold
    from .model import ArrayModel
    from .places.fix import Fix, NoFixError
    from .places.locating import locate
    from .pose import Pose
    from .scanning.signals import FoundSignal, ScanSettings
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Array",
    "ArrayModel",
    "Band",
    "Beam",
    "BeamSettings",
    "Bearing",
    "BearingScan",
    "BearingSettings",
    "Covariance",
    "Element",
    "Fix",
    "FoundSignal",
    "Grid",
    "Line",
    "Manifold",
    "Measures",
    "NoFixError",
    "Null",
    "PhasemodeError",
    "PhasemodeWarning",
    "Pose",
    "Ring",
    "ScanSettings",
    "Track",
    "Tracker",
    "compare_beams",
    "design_beam",
    "find_bearings",
    "locate",
    "serve_users",
]
