"""Why a file is not read. The caller knows the file's name, and puts it in front."""

from rbtr_cli.errors import RbtrError

MAX_PIXELS = 500_000_000


class Refusal(RbtrError):
    """A fault whose message is already about the file as a whole."""


def other_version(found: int, known: int) -> Refusal:
    return Refusal(
        f"it is of format version {found}, and this release reads up to version {known}; upgrade rbtr-cli"
    )


def damaged(cause: str) -> Refusal:
    return Refusal(f"it is damaged ({cause}); get a sound copy of the file")


def check_pixels(pixels: int, max_pixels: int) -> None:
    if pixels > max_pixels:
        raise Refusal(
            f"it claims {pixels:,} pixels, past the limit of {max_pixels:,}; "
            f"if that size is real, pass --max-pixels {pixels}"
        )
