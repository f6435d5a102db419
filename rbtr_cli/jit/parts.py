"""Compile the parts of a kernel only as far as linking needs.

Numba optimises each function and makes machine code of it, and then does both again in each caller.
"""

from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable


class PartCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        if func is _trial_part or _works():
            self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


@register_jitable(pipeline_class=PartCompiler)
def _trial_part(number: int) -> int:
    return number + 1


@cache
def _works() -> bool:
    """Whether Numba's internals are still as `_PartLibrary` needs them. If not, parts compile in full."""
    with suppress(Exception):
        return bool(numba.njit(lambda number: _trial_part(number))(1) == 2)
    return False


class _PartLibrary(JITCodeLibrary):
    """It never reaches the execution engine, so it has no addresses to give or to write to."""

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda _name, _environment: None)

    def _optimize_final_module(self) -> None:
        """The kernel that links this does it."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        return 0
