"""A beam that changes from block to block: adaptive, switched, or following tracks."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..bearings.tracks import Track
from ..covariance import Covariance
from ..errors import PhasemodeError
from ..types import ComplexArray, Samples
from ..units import offset_deg
from .design import Beam, design_beam, strongest
from .methods import BEAM_METHODS, needs_solver
from .nulls import likeness
from .settings import BeamSettings, Null

_CAPTURE_DEG = 30
# A null on a response this like the look's would cost over 10 dB of noise.
_TOO_NEAR = 0.95
_SOLVED_AGAIN_DEG = 1.0
_RAMP_SAMPLES = 1024
_SAMPLES_PER_ELEMENT = 200


def needs_tracks(settings: BeamSettings) -> bool:
    return bool(
        settings.method == "follow" or settings.track or any(null.track for null in settings.nulls)
    )


def adapts(settings: BeamSettings) -> bool:
    """Whether the weights depend on the samples."""
    switches = settings.method == "switched" or bool(settings.beams)
    method = BEAM_METHODS.get(settings.method or "")
    return switches or needs_tracks(settings) or bool(method and method.adapt)


def _nearly_alike(first: BeamSettings, second: BeamSettings) -> bool:
    places = [
        [each.look_deg, *(null.azimuth_deg for null in each.nulls)] for each in (first, second)
    ]
    return (
        len(first.nulls) == len(second.nulls)
        and np.abs(offset_deg(*places)).max() < _SOLVED_AGAIN_DEG
    )


class Steering:
    """Keeps the last good beam, and slides the weights from each beam to the next.

    With `roving`, `follow` takes the strongest track if none is near the look.
    """

    def __init__(self, beam: Beam, asked: BeamSettings, *, roving: bool = False) -> None:
        self.beam = beam
        self.refusal: str | None = None
        self._asked, self._roving = asked, roving
        self._followed: int | None = None
        self._newest = 0
        self._pooled: Covariance | None = None
        self._applied: Beam | None = None

    def update(self, covariance: Covariance, tracks: Sequence[Track]) -> None:
        if not (adapts(self._asked) and covariance.finite and covariance.matrix.any()):
            return
        # A short block borrows from those before it.
        lacking = _SAMPLES_PER_ELEMENT * len(covariance.matrix) - covariance.count
        if self._pooled and lacking > 0:
            covariance += Covariance(self._pooled.matrix, min(lacking, self._pooled.count))
        self._pooled, self.refusal = covariance, None
        if self.beam.bank and not needs_tracks(self._asked) and self._asked.method != "butler":
            self.beam = strongest(self.beam.bank, covariance, self.beam)
            return
        aim = self._aimed(tracks)
        if needs_solver(aim) and _nearly_alike(aim, self.beam.settings):
            return
        try:
            self.beam = design_beam(self.beam.model, aim, covariance)
        except PhasemodeError as error:
            self.refusal = f"The beam keeps its last good weights. {error}"

    def apply(self, samples: Samples, receiver_gains: ComplexArray | None) -> Samples:
        iq = self.beam.apply(samples, receiver_gains)
        before, self._applied = self._applied, self.beam
        if before and before.weights is not self.beam.weights:
            length = min(_RAMP_SAMPLES, len(iq))
            fading = np.linspace(1, 0, length, dtype=np.float32)
            with np.errstate(invalid="ignore"):
                iq[:length] += fading * (
                    before.apply(samples[:, :length], receiver_gains) - iq[:length]
                )
        return iq

    def _aimed(self, tracks: Sequence[Track]) -> BeamSettings:
        asked, places = self._asked, {track.number: track.azimuth_deg for track in tracks}
        if not needs_tracks(asked):
            return asked
        wanted = asked.track or (self._captured(tracks) if asked.method == "follow" else None)
        look_deg = places.get(
            wanted or 0, self.beam.settings.look_deg if wanted else asked.look_deg
        )
        fixed = [null for null in asked.nulls if not null.track]
        moving = [
            replace(n, azimuth_deg=places[n.track], track=None)
            for n in asked.nulls
            if n.track in places
        ]
        if asked.method == "follow":
            # A track that is silent keeps its null, unless that would cost the beam.
            others = [t for t in tracks if t.number != wanted]
            others.sort(key=lambda track: (not track.heard, -track.power_db))
            moving += [
                Null(track.azimuth_deg)
                for place, track in enumerate(others)
                if track.heard
                or (place < 2 and abs(offset_deg(track.azimuth_deg, look_deg)) > 2 * _CAPTURE_DEG)
            ]
        manifold = self.beam.model.assumed
        if asked.method != "omni":
            alike = likeness(manifold, look_deg, [null.azimuth_deg for null in moving])
            moving = [
                null for null, cosine in zip(moving, alike, strict=True) if cosine < _TOO_NEAR
            ]
        room = max(manifold.elements - 1 - len(fixed), 0)
        return replace(asked, look_deg=look_deg, nulls=(*fixed, *moving[:room]))

    def _captured(self, tracks: Sequence[Track]) -> int | None:
        """Take the track nearest the look. Once it is silent, a newer one near it takes over."""
        kept = next((track for track in tracks if track.number == self._followed), None)
        if kept and kept.heard:
            self._newest = max(track.number for track in tracks)
            return self._followed
        free = [t for t in tracks if t.heard and (kept is None or t.number > self._newest)]
        looks_deg = (self.beam.settings.look_deg, self._asked.look_deg)
        turns_deg = [np.abs(offset_deg(track.azimuth_deg, looks_deg)).min() for track in free]
        if free and min(turns_deg) <= _CAPTURE_DEG:
            self._followed = free[int(np.argmin(turns_deg))].number
        elif free and self._roving:
            self._followed = max(free, key=lambda track: track.power_db).number
        return self._followed
