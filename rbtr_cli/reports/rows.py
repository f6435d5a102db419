"""One input's result, and how its values read. Its keys are those of `--json`."""

import json
import math
import re
from typing import Any

Row = dict[str, Any]

# The columns that people see, in order, with their headings and formats.
COLUMNS = {
    "method": ("Method", "{}"),
    "axes": ("Axes", "{}"),
    "frames": ("Frames", "{}"),
    "found_fraction": ("Found", "{:.2%}"),
    "tracked_fraction": ("Tracked", "{:.2%}"),
    "missing_fraction": ("Missing", "{:.1%}"),
    "undone_pieces": ("Pieces undone", "{}"),
    "filled_pieces": ("Pieces filled", "{}"),
    "iterations": ("Iterations", "{}"),
    "converged": ("Converged", "{}"),
    "tensor_shape": ("Tensor", "{}"),
    "ranks": ("Ranks", "{}"),
    "storage": ("Storage, paper's count", "{:,}"),
    "ratio": ("Ratio, paper's count", "{:.2f}×"),
    "storage_reals": ("Storage, real numbers", "{:,}"),
    "ratio_reals": ("Ratio, real numbers", "{:.2f}×"),
    "bytes": ("Bytes", "{:,}"),
    "bpp": ("Bits a pixel", "{:.3f}"),
    "psnr": ("PSNR", "{:.2f} dB"),
    "psnr_y": ("Y", "{:.2f} dB"),
    "psnr_u": ("U", "{:.2f} dB"),
    "psnr_v": ("V", "{:.2f} dB"),
    "psnr_channel_mean": ("Channel mean", "{:.2f} dB"),
    "rse": ("RSE", "{:.4f}"),
    "ssim": ("SSIM", "{:.4f}"),
    "psnr_missing": ("PSNR of the lost", "{:.2f} dB"),
    "rse_missing": ("RSE of the lost", "{:.4f}"),
    "rmse_missing": ("RMSE of the lost", "{:.4g}"),
    "holdout_rse": ("Estimated RSE", "{:.4f}"),
    "holdout_rmse": ("Estimated RMSE", "{:.4g}"),
    "seconds": ("Seconds", "{:.2f}"),
}


def figures(row: Row) -> dict[str, str]:
    """The headings and texts of the values that a row has."""
    shown = {}
    for key, (heading, form) in COLUMNS.items():
        value = row.get(key)
        if value is None or (key == "frames" and value == 1):
            continue
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, list | tuple):
            value = " ".join(map(str, value))
        elif key.endswith("_fraction") and 0 < value < 0.001:
            form = "{:.4%}"
        # Only a decomposition has two ways to count.
        shown["Ratio" if key == "ratio" and "storage" not in row else heading] = form.format(value)
    return shown


def without_infinities(value: Any) -> Any:
    """JSON has no infinity, so an exact result's PSNR is null."""
    if isinstance(value, dict):
        return {key: without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_infinities(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_line(row: Row) -> str:
    return json.dumps(without_infinities(row), allow_nan=False)


def printable(text: str) -> str:
    """Spell out control characters and undecodable bytes, which a file's name may hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", lambda match: ascii(match[0])[1:-1], text)


def summary(rows: list[Row]) -> str:
    failed = sum("error" in row for row in rows)
    skipped = sum("skipped" in row for row in rows)
    counts = {"done": len(rows) - failed - skipped, "skipped": skipped, "failed": failed}
    return ", ".join(f"{count} {state}" for state, count in counts.items() if count)
