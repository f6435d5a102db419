"""The paper's figures, and which of its pictures an array shows."""

import csv
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from rbtr_cli.reports.rows import Row

CITATION = "Luo, Liu, Liu and Zhang, arXiv 2501.04948"
PUBLISHED = " (published)"  # Ends the method's name in every row that was not measured here.
_GREY_LEVELS_APART = 2  # Copies that were reduced with different filters are closer than this.


def fingerprint(pixels: np.ndarray) -> np.ndarray:
    """The mean grey levels of a picture or clip in a grid of 4×4 areas."""
    strips = np.array_split(pixels, 4, axis=-3)
    return np.array([area.mean() for strip in strips for area in np.array_split(strip, 4, axis=-2)])


def recognise(pixels: np.ndarray) -> str | None:
    """The paper's name for this picture or clip, if it is one of its own at the size it used."""
    for entry in _table("fingerprints"):
        if entry["shape"] == "x".join(map(str, pixels.shape)):
            gaps = fingerprint(pixels) - np.array(entry["greys"].split(), float)
            if np.abs(gaps).max() <= _GREY_LEVELS_APART:
                return entry["name"]
    return None


def published_rows(suite: str, name: str | None) -> Iterator[Row]:
    """The paper's figures for one picture or clip. Its seconds are of another machine, and are left out."""
    for entry in _table(suite):
        if entry.get("image", entry.get("video")) == name:
            row: Row = {"method": entry["method"] + PUBLISHED}
            row |= {key: float(entry[key]) for key in ("rate", "tolerance", "psnr", "rse") if key in entry}
            yield row | ({"storage": int(entry["storage"])} if "storage" in entry else {})


def beside(labels: Row) -> Row:
    """The published figures of the run that has these labels, under keys such as `published_psnr`."""
    name, setting = (labels["method"] + PUBLISHED).lower(), "rate" if "rate" in labels else "tolerance"
    if not labels["paper_name"] or labels.get("sampling") == "whole pixel":
        return {}
    for row in published_rows(labels["set"], labels["paper_name"]):
        if (row["method"].lower(), row[setting]) == (name, labels[setting]):
            return {f"published_{key}": row[key] for key in ("psnr", "rse", "storage") if key in row}
    return {}


def sample_names(table: str) -> list[str]:
    """In the paper's order."""
    return [*dict.fromkeys(entry.get("image") or entry["video"] for entry in _table(table))]


@cache
def _table(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(f"{name}.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
