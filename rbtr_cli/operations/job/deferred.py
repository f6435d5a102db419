"""Name an operation without loading it. The process that only plans a batch then needs no NumPy."""

from importlib import import_module
from typing import Any


class Deferred:
    """The function `name` of the module `name` in `operations`, with its options."""

    def __init__(self, name: str, /, **options: Any) -> None:
        self._name, self._options = name, options

    def __call__(self, job: object) -> Any:
        return getattr(import_module(f"rbtr_cli.operations.{self._name}"), self._name)(job, **self._options)
