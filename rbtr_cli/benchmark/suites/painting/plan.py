"""How soon `rbtr paint` answers a stroke, on a small picture and on a large scan."""

import json
import time
from contextlib import ExitStack, closing
from functools import partial
from http.client import HTTPConnection
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

import numpy as np
import tifffile

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.scenes import mirrored
from rbtr_cli.benchmark.timing import command_folder
from rbtr_cli.benchmark.trial import SEED
from rbtr_cli.errors import RbtrError
from rbtr_cli.painting.destination import Destination
from rbtr_cli.painting.session import Session
from rbtr_cli.painting.view.pyramid import TILE
from rbtr_cli.painting.web.server import serving

FULL = {"small": (816, 1224), "large": (4000, 6000)}
QUICK = {"small": (160, 240), "large": (640, 960)}
BRUSH, LENGTH = 20, 12
_STROKES, _QUICK_STROKES, _SPECK = 25, 3, 10


def plan(data: DataSet) -> Plan:
    cells = [
        Cell(
            {"test": "stroke", **photo.labels, "quick": data.quick},
            partial(_measure, photo, data.quick),
            (photo,),
            (*SOLVER_CODE, "painting", "media"),
        )
        for photo in (data.photos or data.images)[:1]
    ]
    return Plan(cells)


def _measure(photo: Sample, quick: bool) -> Outcome:
    """Both pictures have the same specks amid the same pixels, and take turns."""
    sizes, count = (QUICK, _QUICK_STROKES) if quick else (FULL, _STROKES)
    specks = (
        np.random.default_rng(SEED).integers(BRUSH, np.subtract(sizes["small"], BRUSH), (count, 2)).tolist()
    )
    pages, opening = {}, {}
    with ExitStack() as stack:
        folder = stack.enter_context(command_folder())
        for case, size in sizes.items():
            path = _write_scan(folder / f"{case}.tif", mirrored(photo.read(), *size), specks)
            start = time.perf_counter()
            session = stack.enter_context(Session(Destination.planned(str(path), None, None)))
            opening[case] = time.perf_counter() - start
            pages[case] = stack.enter_context(closing(_Page(stack.enter_context(serving(session)))))
            pages[case].wait()
        turns = [[page.seconds_for_stroke(*speck) for page in pages.values()] for speck in specks]
    rows = [
        {"case": case, "height": height, "width": width, "strokes": count, "opening_seconds": opening[case]}
        | {"seconds": float(np.median(times)), "longest_seconds": max(times)}
        for (case, (height, width)), times in zip(sizes.items(), zip(*turns, strict=True), strict=True)
    ]
    return Outcome(rows)


def _write_scan(path: Path, pixels: np.ndarray, specks: list[list[int]]) -> Path:
    for y, x in specks:
        pixels[y - _SPECK // 2 : y + _SPECK // 2, x - _SPECK // 2 : x + _SPECK // 2] = 255
    tifffile.imwrite(path, pixels, photometric="rgb")
    return path


class _Page:
    """Makes the requests that the page makes when it shows one pixel to a pixel."""

    def __init__(self, address: str) -> None:
        parts = urlsplit(address)
        self._connection, self._token = HTTPConnection(parts.netloc), parse_qs(parts.query)["token"][0]
        self._revision = -1

    def close(self) -> None:
        self._connection.close()

    def seconds_for_stroke(self, y: int, x: int) -> float:
        start = time.perf_counter()
        self._request(
            "api/stroke", {"points": [[x + step, y, BRUSH] for step in range(-LENGTH // 2, LENGTH // 2)]}
        )
        self.wait()
        return time.perf_counter() - start

    def wait(self) -> None:
        """Until the server rests, and every tile that it has changed has been fetched."""
        while True:
            state = json.loads(self._request(f"api/state?after={self._revision}"))
            self._revision = state["revision"]
            if state["notices"]:
                raise RbtrError(state["notices"][-1]["text"])
            for column, row in {tile for change in state["changes"] or () for tile in _tiles(*change["box"])}:
                self._request(f"tiles/restored/0/{column}/{row}")
            if not state["activity"]:
                return

    def _request(self, path: str, order: dict[str, Any] | None = None) -> bytes:
        body = json.dumps(order) if order else None
        self._connection.request("POST" if body else "GET", f"/{self._token}/{path}", body)
        response = self._connection.getresponse()
        if response.status != 200:
            raise RbtrError(f"rbtr paint answered {path} with status {response.status}; please report this")
        return response.read()


def _tiles(left: int, top: int, width: int, height: int) -> list[tuple[int, int]]:
    columns, rows = (
        range(at // TILE, (at + side - 1) // TILE + 1) for at, side in ((left, width), (top, height))
    )
    return list(product(columns, rows))
