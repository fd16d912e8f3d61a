"""Sort lines of bearing into transmitters: by name, then frequency, then track, then geometry."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeVar

import numpy as np

from ..units import offset_deg, with_prefix
from .earth import geodesic, normal_at
from .ellipse import ENOUGH_SPOTS
from .fix import CONVINCING, Fix, NoFixError, fix_from, place_text
from .lines import LineOfBearing, Lines, some
from .model import densities, residuals_at
from .search import two_places

Key = TypeVar("Key", bound=Hashable)
Rows = Sequence[LineOfBearing]
Group = tuple[str, list[LineOfBearing]]

# Frequencies closer than this are one: it is under any channel step, and over a receiver's drift.
_SAME_HZ = 2e3
_MOST_UNTRACKED, _LINES_TRIED = 8, 50
# Cutting one bell curve in half gives two that are 2.6 of their own sigmas apart.
_RESOLVED_SIGMAS = 3.0
# Two transmitters are heard by turns. A slow drift of one's bearings changes sides far more rarely.
_LEAST_CHANGES = 0.15


@dataclass(frozen=True, eq=False)
class Transmitter:
    """A name, its `lines` of bearing, and its `fix` or the `reason` that it has none."""

    name: str
    lines: Rows
    fix: Fix | None
    reason: str = ""


def locate_each(rows: Rows) -> list[Transmitter]:
    """Each transmitter among the lines. Those with no name, frequency or track are numbered."""
    named = _grouped(rows, lambda row: row.fix)
    unnamed = named.pop(None, [])
    found = [_as_one(str(name), lines) for name, lines in named.items()]
    for band, lines in _by_frequency(unnamed):
        for each in _by_track(lines):
            found.append(replace(each, name=f"{band} {each.name}".strip()))
    return list(_uniquely_named(found))


def _grouped(rows: Rows, key: Callable[[LineOfBearing], Key]) -> dict[Key, list[LineOfBearing]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _located(name: str, rows: Rows) -> Transmitter:
    try:
        return Transmitter(name, rows, fix_from(rows))
    except NoFixError as error:
        return Transmitter(name, rows, None, str(error))


def _part(whole: Transmitter, chosen: np.ndarray) -> Transmitter:
    return _located(whole.name, list(compress(whole.lines, chosen)))


def _among_echoes(whole: Transmitter, fix: Fix) -> list[Transmitter]:
    """Two transmitters, if the echoes of this one meet at another place beyond doubt."""
    echoes = fix.true < 0.5
    if not 3 <= np.count_nonzero(echoes) < len(echoes):
        return []
    second = _part(whole, echoes)
    if second.fix is None:
        return []
    heard_from_all = second.fix.spots >= max(fix.spots, 3) and not second.fix.alternative
    if second.fix.evidence < CONVINCING and not heard_from_all:
        return []
    return [_part(whole, ~echoes), second]


def _blended(whole: Transmitter, fix: Fix) -> list[Transmitter]:
    """Two transmitters, if this one lies between them."""
    if fix.spots < ENOUGH_SPOTS:
        return []
    lines, sigma = Lines.of(whole.lines), np.radians(fix.sigma_deg)
    if (places := two_places(lines, normal_at(*fix.place))) is None:
        return []
    first = densities(lines, residuals_at(lines, places), sigma).sum(-1).argmax(0) == 0
    if np.mean(first[1:] != first[:-1]) < _LEAST_CHANGES:
        return []
    return [_part(whole, first), _part(whole, ~first)]


def _split(whole: Transmitter) -> list[Transmitter]:
    """Two transmitters whose fixes the stations can tell apart, or none."""
    parts = whole.fix and (_among_echoes(whole, whole.fix) or _blended(whole, whole.fix))
    fixes = [part.fix for part in parts or () if part.fix]
    if not parts or len(fixes) < 2:
        return []
    north, east = _some_places(whole.lines)
    apart_deg = offset_deg(*(geodesic(north, east, *fix.place)[0] for fix in fixes))
    sigma_deg = max(fix.sigma_deg for fix in fixes)
    return parts if np.quantile(np.abs(apart_deg), 0.75) > _RESOLVED_SIGMAS * sigma_deg else []


def _some_places(rows: Rows) -> np.ndarray:
    """Latitudes and longitudes."""
    return np.transpose([row[:2] for row in some(rows, _LINES_TRIED)])


def _as_one(name: str, rows: Rows) -> Transmitter:
    """The user says that these are of one transmitter, so a second place is only a warning."""
    found = _located(name, rows)
    if found.fix is None or found.fix.alternative or not (parts := _split(found)):
        return found
    places = " and at ".join(place_text(*part.fix.place) for part in parts if part.fix)
    warning = f"The bearings meet both at {places}: there is a second transmitter, or a reflector."
    return replace(found, fix=replace(found.fix, warnings=(*found.fix.warnings, warning)))


def _by_geometry(whole: Transmitter) -> list[Transmitter]:
    apart: list[Transmitter] = []
    waiting = [whole]
    while waiting:
        each = waiting.pop(0)
        if len(apart) + len(waiting) + 1 < _MOST_UNTRACKED and (parts := _split(each)):
            waiting = parts + waiting
        else:
            apart.append(each)
    return apart


def _by_frequency(rows: Rows) -> list[Group]:
    """Bands are one if each holds the other's centre. The most heard are placed first."""
    bands = _grouped(rows, lambda row: row.band_hz)
    centres_hz, reaches_hz, leaders = np.empty(len(bands)), np.empty(len(bands)), {}
    count = 0
    for band in sorted(filter(None, bands), key=lambda band: -len(bands[band])):
        centre_hz, reach_hz = sum(band) / 2, max((band[1] - band[0]) / 2, _SAME_HZ)
        near = np.abs(centres_hz[:count] - centre_hz) < np.minimum(reaches_hz[:count], reach_hz)
        if near.any():
            leaders[band] = float(centres_hz[near.argmax()])
        else:
            leaders[band] = centres_hz[count] = centre_hz
            reaches_hz[count], count = reach_hz, count + 1
    if count < 2:
        return [(with_prefix(centres_hz[0], "Hz") if count else "", list(rows))] if rows else []
    groups = _grouped(rows, lambda row: leaders[row.band_hz] if row.band_hz else 0.0)
    unknown = groups.pop(0.0, [])
    known = [(with_prefix(hz, "Hz"), groups[hz]) for hz in sorted(groups)]
    return known + [("", unknown)] * bool(unknown)


def _by_track(rows: Rows) -> list[Transmitter]:
    """A tracker renumbers a transmitter that it loses, and each station numbers its own.

    So a track joins a transmitter that it points at, unless the two were heard side by side.
    """
    tracks = _grouped(rows, lambda row: row.track)
    rest = tracks.pop(None, [])
    found: list[Transmitter] = []
    members: list[list[Rows]] = []
    waiting: list[Rows] = []

    def join(track: Rows) -> bool:
        for each, joined in zip(found, members, strict=True):
            if each.fix and _points_at(track, each.fix) and not _side_by_side(track, joined):
                joined.append(track)
                return True
        return False

    for key, track in sorted(tracks.items(), key=lambda item: -len(item[1])):
        if join(track):
            continue
        alone = _located(f"track {str(key).rpartition(':')[2]}", track)
        if alone.fix and alone.fix.spots > 2:
            found.append(alone)
            members.append([track])
        else:
            waiting.append(track)
    rest += [row for track in waiting if not join(track) for row in track]
    for index, joined in enumerate(members):
        if len(joined) > 1:
            lines = sorted((row for track in joined for row in track), key=_block)
            found[index] = _located(found[index].name, lines)
    found += [_located("others" * bool(found), sorted(rest, key=_block))] if rest else []
    return [apart for each in found for apart in _by_geometry(each)]


def _block(row: LineOfBearing) -> int:
    return row.block or 0


def _side_by_side(track: Rows, others: list[Rows]) -> bool:
    """Whether another track ran for over half of this one. A lost track lingers a little."""
    first, last = _block(track[0]), _block(track[-1])
    shared = (min(last, _block(each[-1])) - max(first, _block(each[0])) for each in others)
    return any(blocks > (last - first) / 2 for blocks in shared)


def _points_at(track: Rows, fix: Fix) -> bool:
    """Whether most of it is within 3 sigma, allowing for the doubt in the fix itself."""
    track = some(track, _LINES_TRIED)
    toward_deg, ranges_m = geodesic(*_some_places(track), *fix.place)
    across = np.c_[np.cos(np.radians(toward_deg)), -np.sin(np.radians(toward_deg))]
    widths_m = np.linalg.norm(across @ fix.ellipse.axes_m().T, axis=1)
    gates_deg = np.hypot(3 * fix.sigma_deg, np.degrees(np.arctan2(widths_m, ranges_m)))
    misses_deg = [
        np.abs(offset_deg([row.bearing_deg, *row.others_deg], toward)).min()
        for row, toward in zip(track, toward_deg, strict=True)
    ]
    return bool(np.mean(misses_deg < gates_deg) > 0.5)


def _uniquely_named(found: list[Transmitter]) -> Iterator[Transmitter]:
    names = [each.name for each in found]
    used = set(names)
    for each in found:
        name, number = each.name, 0
        if not name or (names.count(name) > 1 and each.lines[0].fix is None):
            while name in used:
                number += 1
                name = f"{each.name} #{number}" if each.name else str(number)
            used.add(name)
        yield replace(each, name=name)
