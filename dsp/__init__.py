"""The maths: arrays in, arrays out. No files, threads or Qt."""

from .array import Array, Grid, Line, Ring
from .beams.design import Beam, design_beam
from .beams.measures import Measures
from .beams.settings import BeamSettings, Null
from .bearings.finder import Bearing, BearingScan, BearingSettings, find_bearings
from .covariance import Covariance
from .errors import PhasemodeError, PhasemodeWarning
from .manifold import Manifold
from .model import ArrayModel

__all__ = [
    "Array",
    "ArrayModel",
    "Beam",
    "BeamSettings",
    "Bearing",
    "BearingScan",
    "BearingSettings",
    "Covariance",
    "Grid",
    "Line",
    "Manifold",
    "Measures",
    "Null",
    "PhasemodeError",
    "PhasemodeWarning",
    "Ring",
    "design_beam",
    "find_bearings",
]
