"""A mask that holds for many frames is one array object, so work on it need be done only once."""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")


def reusing(function: Callable[..., Value]) -> Callable[..., Value]:
    """`function`, but it gives its latest result again while the arguments are the very same objects."""
    latest: list[tuple[tuple[Any, ...], Value]] = []

    def call(*arguments: Any) -> Value:
        if (
            not latest
            or len(latest[0][0]) != len(arguments)
            or any(map(operator.is_not, latest[0][0], arguments))
        ):
            latest[:] = [(arguments, function(*arguments))]
        return latest[0][1]

    return call
