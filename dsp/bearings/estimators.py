"""The table of estimators, from which the commands and the window take their choices."""

from collections.abc import Callable
from typing import NamedTuple

from . import spectral, virtual_line
from .eigen import Found, Problem
from .likelihood import maximum_likelihood


class Estimator(NamedTuple):
    """`on_line` says that it works on the virtual line, and so at one frequency."""

    find: Callable[[Problem], Found]
    summary: str
    on_line: bool = False


BEARING_METHODS = {
    "ml": Estimator(maximum_likelihood, "maximum likelihood: the most exact, and separates echoes"),
    "music": Estimator(spectral.music, "sharp; needs the right number of sources, and no echoes"),
    "capon": Estimator(spectral.capon, "sharp; sensitive to errors in the patterns"),
    "bartlett": Estimator(spectral.bartlett, "robust; resolves no better than the beam"),
    "root-music": Estimator(virtual_line.root_music, "MUSIC's roots on the virtual line", True),
    "esprit": Estimator(virtual_line.esprit, "the shift of the virtual line", True),
    "smoothed-music": Estimator(
        virtual_line.smoothed_music, "root-MUSIC with forward-backward smoothing, for echoes", True
    ),
    "two-mode": Estimator(
        virtual_line.two_mode, "the phase between modes 0 and 1; one source", True
    ),
}
