"""The exception for faults that the caller can mend, and how to tell the program's own faults from those."""

import re
import sys
import traceback

_OF_CODE = (ImportError, NameError, Warning)
_OF_TYPES = (TypeError, AttributeError, AssertionError)
# These use a header's values unchecked, so damage can surface inside them as a value of the wrong type.
_TRUSTING_PARSERS = ("tifffile", "PIL", "astropy")
_OF_INTERFACE = re.compile(r"keyword|positional|required .*argument|module '|type object '|not callable")


class RbtrError(ValueError):
    """Bad input. The message gives the cause and the remedy, and is fit to show to a user."""


class ProgramError(RbtrError):
    """A fault of rbtr or of its installation. The input may well be sound."""

    def __init__(self, cause: BaseException | str) -> None:
        if isinstance(cause, BaseException):
            cause = (
                f"an internal error stopped it ({type(cause).__name__}: {cause}); the fault is in rbtr or "
                "its installation, not in the file; reinstall rbtr-cli, and if it stays, report it"
            )
        super().__init__(cause)


def is_program_fault(error: BaseException) -> bool:
    """Whether it comes of a bug, or of a library that is missing or has another interface."""
    if isinstance(error, (ProgramError, *_OF_CODE)):
        return True
    if not isinstance(error, _OF_TYPES):
        return False
    frames = traceback.walk_tb(error.__traceback__)
    packages = (frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in frames)
    callers = [name for name in packages if name != "numpy" and name not in sys.stdlib_module_names]
    is_in_parser = bool(callers) and callers[-1] in _TRUSTING_PARSERS
    return not is_in_parser or bool(_OF_INTERFACE.search(str(error)))


def raise_if_program_fault(error: BaseException) -> None:
    """The first line of a broad `except` that would otherwise blame the file, or pass over the error."""
    if isinstance(error, ProgramError):
        raise error
    if is_program_fault(error):
        raise ProgramError(error) from error
