"""A method's parameter: its default, its limits, and how it is read from what a user types."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import Any

from rbtr_cli.errors import RbtrError

Value = int | float | str | tuple[float, ...] | None
# Solvers divide one parameter by another in single precision.
TINY, HUGE = 1e-12, 1e12


@dataclass(frozen=True)
class Parameter:
    """A whole number, a real one, a list of reals or one of `choices`, as its default is.

    for_clips: the default for more than one frame, if that is another.
    kind: the type, where the default is None because the solver works it out.
    keyword: the solver's argument, where Python does not allow the name. Users may give either.
    """

    name: str
    default: Value
    meaning: str
    _: KW_ONLY
    least: float = TINY
    most: float = HUGE
    choices: tuple[str, ...] = ()
    for_clips: Value = None
    kind: type | None = None
    keyword: str | None = None

    @property
    def is_list(self) -> bool:
        return self._type is tuple

    @property
    def _type(self) -> type:
        return self.kind or type(self.default)

    def read(self, given: Any) -> Value:
        """Check a value, or its text. A list has commas or colons between its numbers."""
        if given is None and self.default is None:
            return None
        with suppress(TypeError, ValueError):
            if self.choices:
                return self.choices[self.choices.index(given)]
            if not self.is_list:
                return self._number(given)
            parts = given.replace(":", ",").split(",") if isinstance(given, str) else given
            numbers = tuple(map(self._number, parts if isinstance(parts, Iterable) else [parts]))
            if numbers and (not isinstance(self.default, tuple) or len(numbers) == len(self.default)):
                return numbers
        raise RbtrError(f"{self.name} is {given!r}; give {self.limits}")

    @property
    def limits(self) -> str:
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self._type is int:
            return f"a whole number from {math.ceil(self.least)} to {self.most:g}"
        count = f"{len(self.default)} " if isinstance(self.default, tuple) else ""
        what = f"{count}numbers with commas between, each" if self.is_list else "a number"
        return f"{what} from {self.least:g} to {self.most:g}"

    def _number(self, given: Any) -> float:
        number = float(given)
        if not self.least <= number <= self.most or (self._type is int and not number.is_integer()):
            raise ValueError
        return int(number) if self._type is int else number


def assignments(texts: Iterable[str]) -> dict[str, str]:
    """The names and values of `--set NAME=VALUE`."""
    found: dict[str, str] = {}
    for text in texts:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not (name and sign and value):
            raise RbtrError(f"--set is {text!r}; give NAME=VALUE, such as max_iterations=50")
        if (name := name.replace("-", "_")) in found:
            raise RbtrError(f"--set gives {name} twice; keep one")
        found[name] = value
    return found
