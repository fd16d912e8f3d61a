"""The array from above, with its numbering and its axes."""

import numpy as np

from ...dsp import Array
from .. import theme
from ..angles import Angles
from ..plots.marks import Labels
from ..plots.view import PlanView
from ..qt import pg

_MOST_NUMBERED = 64
_AXIS = 1.35  # in radii of the array


class ArrayDrawing(PlanView):
    """The array is scaled to a radius of 1, and a bar shows half a wavelength."""

    def __init__(self) -> None:
        super().__init__("The array", Angles())
        colour = theme.colour
        self.plot.setRange(xRange=(-1.5, 1.9), yRange=(-1.65, 1.6), padding=0)
        axes = self.curve(pg.mkPen(colour.faint), connect="pairs")
        axes.setData([-_AXIS, _AXIS, 0, 0], [0, 0, -_AXIS, _AXIS])
        self.markers("t2", colour.faint, 11).setData([_AXIS], [0])
        self.markers("t1", colour.faint, 11).setData([0], [_AXIS])
        self.add(Labels(colour.muted)).setData(
            [_AXIS + 0.1, 0], [-0.14, _AXIS + 0.15], ["+x, 0°", "+y, 90°"]
        )
        self.elements = self.markers("o", colour.beam, 22)
        self._bar = self.curve(pg.mkPen(colour.look, width=3))
        self._scale, self.numbers, self.notes = (
            self.add(Labels(each)) for each in (colour.look, colour.plot, colour.muted)
        )

    def show_array(self, array: Array | None) -> None:
        few = array is not None and array.elements <= _MOST_NUMBERED
        for item in (self.elements, self._bar, self._scale):
            item.setVisible(array is not None)
        for item in (self.numbers, self.notes):
            item.setVisible(few)
        if array is None:
            return
        x, y, z = array.positions().T
        radius_m = float(np.hypot(x, y).max()) or array.wavelength_m
        x, y = x / radius_m, y / radius_m
        self.elements.setSize(22 if few else 4)
        self.elements.setData(x, y)
        wavelengths = 2.0 ** min(np.floor(np.log2(2.8 * radius_m / array.wavelength_m)), -1)
        half = wavelengths * array.wavelength_m / radius_m / 2
        self._bar.setData([-half, half], [-1.45, -1.45])
        length = f"λ/{1 / wavelengths:g} = {2e3 * half * radius_m:.4g} mm"
        self._scale.setData(0, -1.58, [length])
        notes = [[f"z {1e3 * each:g} mm"] if z.any() else [] for each in z]
        if array.channels and array.feed != "butler":
            notes = [[*own, f"channel {n}"] for own, n in zip(notes, array.channels, strict=True)]
        self.numbers.setData(x, y, [str(number) for number in range(array.elements)])
        self.notes.setData(x, y + 0.17, [", ".join(each) for each in notes])
