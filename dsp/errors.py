"""The one error and the one warning that the product raises."""

import math
from collections.abc import Collection


class PhasemodeError(ValueError):
    """A fault that the user can mend. The message names the cause and the cure."""


class PhasemodeWarning(UserWarning):
    """A file opened, but something about it deserves the user's attention."""


def require_range(name: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
    """Refuse a value that is not finite or lies outside [low, high]."""
    if low <= value <= high and abs(value) != math.inf:
        return
    if math.isfinite(low) and math.isfinite(high):
        wanted = f"between {low:.10g} and {high:.10g}"
    elif math.isfinite(low):
        wanted = f"a finite number, at least {low:.10g}"
    else:
        wanted = "a finite number"
    raise PhasemodeError(f"{name} is {value}; it must be {wanted}.")


def require_positive(name: str, value: float) -> None:
    """Refuse a value that is not finite and above zero."""
    if not 0 < value < math.inf:
        raise PhasemodeError(f"{name} is {value}; it must be a finite number above 0.")


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    """Refuse a name that is not among the choices, and list them."""
    if value not in choices:
        raise PhasemodeError(f"There is no {name} {value!r}. Choose one of: {', '.join(choices)}.")
