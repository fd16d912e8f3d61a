"""The tracks, each with buttons that put the look or a null on it."""

from collections.abc import Sequence

from msgspec.structs import replace

from ...dsp import BeamSettings, Null, Track
from .. import theme
from ..angles import Angles
from ..qt import QtWidgets, Signal
from .fields import Rows, in_a_row, small_button

_MOST = 8


class _Row(QtWidgets.QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.number = 0
        self.text = theme.plain_label()
        self.look = small_button("Look", "Keep the beam on this track", checkable=True)
        self.null = small_button("Null", "Keep a null on this track", checkable=True)
        self.setStyleSheet(theme.checked_style(theme.colour.beam))
        self.setLayout(in_a_row(self.text, self.look, self.null))


class TrackList(Rows):
    edited = Signal(object)

    def __init__(self, angles: Angles) -> None:
        super().__init__(self._row)
        self._angles = angles
        self._beam = BeamSettings()

    def show_tracks(self, tracks: Sequence[Track], beam: BeamSettings) -> None:
        """A track that the beam waits for is listed too, so that it can be let go."""
        self._beam, nulled = beam, {null.track for null in beam.nulls}
        texts = {
            track.number: f"{self._angles.text(track.azimuth_deg)}, "
            + (f"{track.power_db:.0f} dBFS" if track.heard else "silent")
            for track in tracks[:_MOST]
        }
        texts |= {
            number: "gone" for number in (beam.track, *nulled) if number and number not in texts
        }
        self.set_count(len(texts))
        for row, (number, text) in zip(self.rows, texts.items(), strict=True):
            row.number = number
            row.text.setText(f"#{number}  {text}")
            row.look.setChecked(beam.track == number)
            row.null.setChecked(number in nulled)

    def _row(self) -> _Row:
        row = _Row()
        row.look.clicked.connect(lambda *_: self._follow(row.number, row.look.isChecked(), False))
        row.null.clicked.connect(lambda *_: self._follow(row.number, False, row.null.isChecked()))
        return row

    def _follow(self, number: int, look: bool, null: bool) -> None:
        beam = self._beam
        nulls = (
            *(each for each in beam.nulls if each.track != number),
            *[Null(0, track=number)] * null,
        )
        track = number if look else None if beam.track == number else beam.track
        self._beam = replace(beam, track=track, nulls=nulls)
        self.edited.emit(self._beam)
