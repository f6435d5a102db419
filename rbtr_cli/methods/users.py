"""A user's own function as a method: it takes (damaged, missing), and returns the completed array."""

import runpy
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbtr_cli.clock import loading
from rbtr_cli.errors import RbtrError
from rbtr_cli.methods.entry import Method, Scope

if TYPE_CHECKING:
    import numpy as np

    from rbtr_cli.solving import Context, Solution

Function = Callable[..., Any]


def from_function(function: Function) -> Method:
    return _entry(getattr(function, "__name__", "the function"), "a function", lambda: function)


def from_file(choice: str) -> Method:
    """The entry for FILE.py:FUNCTION. Its `source` is the file, which is run only once the method is."""
    file, _, name = choice.rpartition(":")
    if not (file.endswith(".py") and name.isidentifier()):
        raise RbtrError(f"the method is {choice!r}; give a file and a function in it, such as mine.py:fill")
    if not (path := Path(file).absolute()).is_file():
        raise RbtrError(f"{file}: no such file; give the method as FILE.py:FUNCTION")

    @cache
    def load() -> Function:
        if str(path.parent) not in sys.path:  # It may import what lies beside it, as a script does.
            sys.path.append(str(path.parent))
        with loading(), _blamed(choice):
            names = runpy.run_path(str(path))
        if not callable(names.get(name)):
            raise RbtrError(f"{file} has no function {name}; define {name}(damaged, missing) in it")
        return names[name]

    return _entry(choice, str(path), load)


def _entry(name: str, source: str, load: Callable[[], Function]) -> Method:
    return Method(
        name=name,
        summary="A user's own",
        source=source,
        solver=partial(_solve, name, load),
        takes_complex=True,
        scope=Scope.TENSOR,
        memory=lambda size: (
            24 * size.entries
        ),  # Its input and its result in doubles; its own needs are unknown.
        iterative=False,
    )


def _solve(
    name: str, load: Callable[[], Function], tensor: "np.ndarray", missing: "np.ndarray", context: "Context"
) -> "Solution":
    import numpy as np

    from rbtr_cli.solving import Solution

    function = load()
    with _blamed(name):
        result = np.asarray(returned := function(tensor, missing.copy()))
    if result.shape != missing.shape or result.dtype.kind not in "iuf" + tensor.dtype.kind:
        what = f"{result.dtype} of shape {result.shape}" if result.ndim else type(returned).__name__
        raise RbtrError(f"the method {name} returned {what}; return numbers of shape {missing.shape}")
    if not np.isfinite(result[missing]).all():
        raise RbtrError(f"the method {name} returned NaN or infinite values; fill every missing entry")
    context.progress(1)
    return Solution(result.astype(tensor.dtype), 0, None)


@contextmanager
def _blamed(name: str) -> Iterator[None]:
    """Its errors are its own, and what it prints stays out of our results."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        own = [step for step in traceback.extract_tb(error.__traceback__) if Path(step.filename).name in name]
        where = f" at line {own[-1].lineno}" if own else ""
        raise RbtrError(
            f"the method {name} raised {type(error).__name__}{where}: {error}; mend it"
        ) from error
