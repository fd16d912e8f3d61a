"""The controls: compensation, the beam and the bearings."""

import dataclasses
from typing import Any

import numpy as np
from msgspec.structs import replace

from ...dsp import BearingSettings, Null
from ...dsp.beams.methods import BEAM_METHODS
from ...dsp.beams.settings import DEFAULT_SIDELOBES_DB
from ...dsp.bearings.estimators import BEARING_METHODS
from ...dsp.units import offset_deg, wrap_deg
from ...sdr import Settings
from .. import theme
from ..qt import Qt, QtWidgets, Signal
from .fields import azimuth_field, count_field, method_field
from .nulls import NullList

_COMPENSATION_TIPS = {
    "none": "Assume ideal elements, as other tools do",
    "diagonal": "One fitted factor for each phase mode, and a gain for each cable",
    "full": "Use the real pattern of every element",
}


class Controls(QtWidgets.QWidget):
    """Shows one Settings, and emits the Settings that each edit would make."""

    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._settings = Settings()
        self._showing = False
        self._last_compensation = "full"
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for box in (self._compensation_box(), self._beam_box(), self._bearing_box()):
            layout.addWidget(box)

    def show_settings(self, settings: Settings, calibrated: bool) -> None:
        beam, bearings = settings.beam, settings.bearings
        assert beam
        assert beam.method
        assert bearings
        shown, self._settings, self._showing = self._settings, settings, True
        for name, button in self.compensation.items():
            button.setEnabled(calibrated or name == "none")
            button.setChecked(name == settings.compensation)
        if settings.compensation and settings.compensation != "none":
            self._last_compensation = settings.compensation
        self.method.setCurrentText(beam.method)
        if BEAM_METHODS[beam.method].tapered:
            self.sidelobes.setValue(round(beam.sidelobes_db or DEFAULT_SIDELOBES_DB))
        by_width = beam.beamwidth_deg is not None
        self._asked.setText(
            f"{beam.beamwidth_deg:g}° wide" if by_width else f"{-self.sidelobes.value()} dB"
        )
        for widget in (self.sidelobes, self._asked):
            widget.setEnabled(BEAM_METHODS[beam.method].tapered)
        # Setting a field repaints it, and discards what is being typed in it.
        if shown.beam is None or shown.beam.look_deg != beam.look_deg:
            self.look.setValue(wrap_deg(beam.look_deg, 1))
        if shown.beam is None or shown.beam.nulls != beam.nulls:
            self.nulls.show_nulls(beam.nulls)
        if shown.bearings != bearings:
            self.estimator.setCurrentText(bearings.method)
            self.sources.setValue(bearings.sources or 0)
        self._showing = False

    def toggle_compensation(self) -> None:
        """Switch between none and the compensation last used."""
        off = self._settings.compensation == "none"
        self.compensation[self._last_compensation if off else "none"].click()

    def _compensation_box(self) -> QtWidgets.QGroupBox:
        box = QtWidgets.QGroupBox("Compensation (C switches it)")
        box.setStyleSheet(theme.CHECKED_STYLE)
        row = QtWidgets.QHBoxLayout(box)
        row.setSpacing(3)
        self.compensation = {}
        for name, tip in _COMPENSATION_TIPS.items():
            button = self.compensation[name] = QtWidgets.QPushButton(name)
            button.setCheckable(True)
            button.setAutoExclusive(True)
            button.setMinimumWidth(50)
            button.setToolTip(tip if name == "none" else f"{tip}. Needs a calibration")
            button.clicked.connect(lambda *_, name=name: self._edit(compensation=name))
            row.addWidget(button)
        return box

    def _beam_box(self) -> QtWidgets.QGroupBox:
        self.method = method_field({name: method.summary for name, method in BEAM_METHODS.items()})
        self.method.currentTextChanged.connect(self._edit_shape)
        self.look = azimuth_field("Where the beam points")
        self.look.valueChanged.connect(lambda value: self._edit_beam(look_deg=value))
        self.sidelobes = QtWidgets.QSlider(Qt.Orientation.Horizontal)
        self.sidelobes.setRange(3, 80)
        self.sidelobes.setPageStep(5)
        self.sidelobes.setValue(round(DEFAULT_SIDELOBES_DB))
        self.sidelobes.setToolTip("The sidelobe level to ask for, in dB below the peak")
        self.sidelobes.valueChanged.connect(self._edit_shape)
        self._asked = theme.plain_label()
        level = QtWidgets.QHBoxLayout()
        level.addWidget(self.sidelobes, 1)
        level.addWidget(self._asked)
        self.add_null = QtWidgets.QPushButton("Add a null")
        self.add_null.setToolTip("Or right-click on the beam's plot")
        self.add_null.clicked.connect(self._add_null)
        self.nulls = NullList()
        self.nulls.edited.connect(lambda nulls: self._edit_beam(nulls=nulls))

        box = QtWidgets.QGroupBox("Beam")
        form = QtWidgets.QFormLayout(box)
        form.setVerticalSpacing(4)
        form.addRow("Method", self.method)
        form.addRow("Look", self.look)
        form.addRow("Sidelobes", level)
        form.addRow("Nulls", self.add_null)
        form.addRow(self.nulls)
        return box

    def _bearing_box(self) -> QtWidgets.QGroupBox:
        self.estimator = method_field(
            {name: each.summary for name, each in BEARING_METHODS.items()}
        )
        self.sources = count_field(999, "counted", "The number of sources to look for")
        self.estimator.currentTextChanged.connect(self._edit_bearings)
        self.sources.valueChanged.connect(self._edit_bearings)
        box = QtWidgets.QGroupBox("Bearings")
        form = QtWidgets.QFormLayout(box)
        form.setVerticalSpacing(4)
        form.addRow("Method", self.estimator)
        form.addRow("Sources", self.sources)
        return box

    def _edit(self, **changes: Any) -> None:
        if not self._showing:
            self.edited.emit(dataclasses.replace(self._settings, **changes))

    def _edit_beam(self, **changes: Any) -> None:
        if self._settings.beam:
            self._edit(beam=replace(self._settings.beam, **changes))

    def _edit_shape(self) -> None:
        method = self.method.currentText()
        level_db = self.sidelobes.value() if BEAM_METHODS[method].tapered else None
        self._edit_beam(method=method, sidelobes_db=level_db, beamwidth_deg=None)

    def _edit_bearings(self) -> None:
        self._edit(
            bearings=BearingSettings(self.estimator.currentText(), self.sources.value() or None)
        )

    def _add_null(self) -> None:
        """Start the null behind the beam, as far as can be from the others."""
        beam = self._settings.beam
        assert beam
        free = beam.look_deg + np.arange(110.0, 251, 5)
        taken = [beam.look_deg, *(null.azimuth_deg for null in beam.nulls)]
        room = np.abs(offset_deg(free[:, None], taken)).min(axis=1)
        self._edit_beam(nulls=(*beam.nulls, Null(wrap_deg(free[room.argmax()]))))
