"""The letters that say what a tensor's axes are. Free of NumPy, for the command line."""

from rbtr_cli.errors import RbtrError


def check_axes(axes: str, shape: tuple[int, ...] | None = None) -> None:
    """Check the letters, and their count if the shape is known."""
    if not axes or set(axes) - set("yxztcn") or any(axes.count(letter) > 1 for letter in "yxz"):
        raise RbtrError(
            f"the axes are {axes!r}; give a letter for each: y, x and z for space, each at most once, "
            "t for time, c for channels or bands, and n for any other"
        )
    if shape is not None and len(axes) != len(shape):
        raise RbtrError(f"the axes {axes!r} do not fit the shape {shape}; give {len(shape)} letters")
