"""Check a public function's arguments, or a record's fields, against their type annotations.

The check is as lenient as Python's habits: any real number serves as a float, and a list or a
NumPy array as a tuple. Shapes and ranges are left to `errors.py`.
"""

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, wraps
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
from msgspec import Struct
from msgspec.structs import force_setattr

from .errors import wrong_type

_P = ParamSpec("_P")
_R = TypeVar("_R")
_Test = Callable[[Any], bool]

_SCALARS: dict[type, tuple[type, ...]] = {
    float: (float, int, numbers.Real),
    int: (int, numbers.Integral),
    bool: (int, np.bool_),
}


def checked(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Make a function raise PhasemodeError for an argument that does not fit its annotation."""
    positions = list(inspect.signature(function).parameters)

    @wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        rules = _rules(function)
        for name, value in (*zip(positions, args, strict=False), *kwargs.items()):
            if name in rules and type(value) not in rules[name].passed:
                rules[name].check(name, value)
        return function(*args, **kwargs)

    return call


def check_fields(record: object) -> None:
    """Raise PhasemodeError for a dataclass or Struct field that does not fit its annotation."""
    kind: Any = type(record)
    for name, rule in _rules(kind).items():
        value = getattr(record, name)
        if type(value) not in rule.passed and value is not rule.empty:
            rule.check(name, value)


def keep_as_tuple(record: object, name: str) -> None:
    """Replace an array in a frozen record's field, as whether one is empty cannot be asked."""
    if isinstance(value := getattr(record, name), np.ndarray):
        put = force_setattr if isinstance(record, Struct) else object.__setattr__
        put(record, name, tuple(value.tolist()))  # type: ignore[arg-type]


class _Rule:
    """One annotation's check. It remembers the types that `passed`, as it runs on every block."""

    def __init__(self, hint: Any) -> None:
        self._fits, self._wanted = _test(hint), _names(hint)
        self._by_type = _is_by_type(hint)
        self.passed: set[type] = set()
        self.empty: object = () if self._fits(()) else self  # the commonest tuple, if it passes

    def check(self, name: str, value: object) -> None:
        if not self._fits(value):
            raise wrong_type(name, value, self._wanted)
        if self._by_type or not isinstance(value, Sequence | np.ndarray):
            self.passed.add(type(value))


@cache
def _rules(owner: Any) -> dict[str, _Rule]:
    return {name: _Rule(hint) for name, hint in get_type_hints(owner).items() if name[:2] != "__"}


def _is_by_type(hint: Any) -> bool:
    """Whether any value passes that has the type of one that did, as for arrays and records."""
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return all(map(_is_by_type, get_args(hint)))
    return kind not in (tuple, list, Sequence, *_SCALARS)


def _test(hint: Any) -> _Test:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        choices = [_test(part) for part in sorted(parts, key=lambda part: part is not NoneType)]
        return lambda value: any(fits(value) for fits in choices)
    if kind in (tuple, list, Sequence) and parts:
        fixed = kind is tuple and parts[-1] is not ...
        return partial(_is_sequence_of, _test(parts[0]), len(parts) if fixed else None)
    if kind in _SCALARS:
        return lambda value: isinstance(
            value[()] if isinstance(value, np.ndarray) else value, _SCALARS[kind]
        )
    if kind is Any or not isinstance(kind, type):
        return lambda value: True
    return lambda value: isinstance(value, Mapping if kind is dict else kind)


def _is_sequence_of(fits: _Test, length: int | None, value: Any) -> bool:
    listed = value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, Sequence)
    if not listed or isinstance(value, str):
        return False
    return length in (None, len(value)) and all(map(fits, value))


def _names(hint: Any) -> list[str]:
    """Each type that the annotation allows, as a message names it."""
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return [name for part in parts for name in _names(part)]
    if kind in (tuple, list, Sequence) and parts:
        items = ("..." if part is ... else " | ".join(_names(part)) for part in parts)
        return [f"{kind.__name__}[{', '.join(items)}]"]
    return ["None" if kind is NoneType else getattr(kind, "__name__", str(kind))]
