"""The list of emitters: signals from one direction on one channel are one."""

from typing import NamedTuple

from .following import overlap
from .signals import FoundSignal
from .signature import Signature

MOST_EMITTERS = 256
_SAME_CHANNEL = 0.35


class _Entry(NamedTuple):
    signal: FoundSignal
    signature: Signature
    bursts: int


class Emitters:
    """The latest ended signal of each emitter. The one that has been silent longest goes first."""

    def __init__(self, entries: dict[int, _Entry] | None = None) -> None:
        self._entries = entries or {}

    def place(self, number: int, band_hz: tuple[float, float], own: Signature) -> tuple[int, int]:
        """The emitter of a signal, and which of its bursts that is."""
        shares = [
            (share, signal.emitter, bursts + 1)
            for signal, signature, bursts in self._entries.values()
            if signal.low_hz < band_hz[1]
            and band_hz[0] < signal.high_hz
            and (share := overlap(band_hz, (signal.low_hz, signal.high_hz))) > _SAME_CHANNEL
            and signature.alike(own)
        ]
        return max(shares)[1:] if shares else (number, 1)

    def including(self, signal: FoundSignal, signature: Signature) -> "Emitters":
        entries = self._entries.copy()
        entries.pop(signal.emitter, None)
        entries[signal.emitter] = _Entry(signal, signature, signal.burst)
        if len(entries) > MOST_EMITTERS:
            del entries[next(iter(entries))]
        return Emitters(entries)

    def rewound(self) -> "Emitters":
        """The same emitters, whose bursts are counted anew, as a replay will repeat them."""
        return Emitters({key: entry._replace(bursts=0) for key, entry in self._entries.items()})

    def listed(self, on_air: list[FoundSignal]) -> tuple[FoundSignal, ...]:
        """The latest signal of each, by frequency."""
        latest = {number: entry.signal for number, entry in self._entries.items()}
        for signal in on_air:
            latest.pop(signal.emitter, None)
            latest[signal.emitter] = signal
        return tuple(sorted(list(latest.values())[-MOST_EMITTERS:], key=lambda each: each.low_hz))
