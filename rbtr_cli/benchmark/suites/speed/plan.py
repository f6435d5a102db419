"""Time and memory. Both sides of every ratio are taken in one cell, and so in one run."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from pathlib import Path

import numpy as np

from rbtr_cli.benchmark import methods, peers, trial
from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet
from rbtr_cli.benchmark.methods import USUAL_RATE
from rbtr_cli.benchmark.peer_codecs import USUAL_AVIF, pillow_file
from rbtr_cli.benchmark.provenance import SOLVER_CODE
from rbtr_cli.benchmark.scenes import mirrored, pan, save, scratches
from rbtr_cli.benchmark.suites.codec.plan import CODEC_CODE, USUAL_BPP
from rbtr_cli.benchmark.suites.speed import waiting
from rbtr_cli.benchmark.suites.speed.kernels import measure_kernels
from rbtr_cli.benchmark.timing import best_of, best_seconds, command_folder, in_turns, run_command
from rbtr_cli.codec import compress, decompress
from rbtr_cli.inpainting.api import complete
from rbtr_cli.lowrank.rbtr_tv.literal import literal_rbtr_tv
from rbtr_cli.parallel import available_cores, limit_threads, single_threaded_blas
from rbtr_cli.pixels import to_dtype
from rbtr_cli.reports.rows import Row

DENSITIES = {"sparse": 0.1, "dense": 0.95}

_TURNS = 12
_SAMPLED = f"--sample-rate {USUAL_RATE}"


@dataclass(frozen=True)
class Sizes:
    """Pairs are (height, width)."""

    side: int
    frames: int
    files: int
    photograph: tuple[int, int]
    video: tuple[int, int]
    scan: tuple[int, int]


FULL = Sizes(side=256, frames=32, files=40, photograph=(3000, 4000), video=(1080, 1920), scan=(4000, 6000))
QUICK = Sizes(side=64, frames=3, files=4, photograph=(300, 400), video=(108, 192), scan=(400, 600))


def plan(data: DataSet) -> Plan:
    if not data.images:
        return Plan([])
    sizes, picture, photo = QUICK if data.quick else FULL, data.images[0], (data.photos or data.images)[0]
    square = replace(picture, read=lambda: mirrored(picture.read(), sizes.side, sizes.side))
    tests = {
        "solvers": (_solvers, square),
        "literal": (_against_literal, square),
        "cores": (_cores, square),
        "density": (_densities, square),
        "start": (_start_up, square),
        "scan": (_dusty_scan, photo),
        "pixels": (_more_pixels, square),
        "frames": (_more_frames, picture),
        "files": (_more_files, picture),
        "jobs": (_jobs, picture),
        "codec": (_codec, photo),
        "photograph": (_large_photograph, photo),
        "video": (_large_video, photo),
    }
    if available_cores() < 2:
        del tests["cores"], tests["jobs"]
    code = (*SOLVER_CODE, *CODEC_CODE, "batch", "commands", "jit", "media", "operations")
    cells = [
        Cell(
            {"test": name, **sample.labels, "quick": data.quick},
            partial(_in_scratch_folder, test, sample.read, sizes),
            (sample,),
            code,
        )
        for name, (test, sample) in tests.items()
    ]
    cells.append(Cell({"test": "kernels"}, measure_kernels, (), code))
    return Plan(cells, also_uses=[*methods.PEERS, USUAL_AVIF])


def _in_scratch_folder(
    test: Callable[[np.ndarray, Sizes, Path], dict[str, Row]], read: Callable[[], np.ndarray], sizes: Sizes
) -> Outcome:
    with command_folder() as folder:
        return Outcome([{"case": case} | row for case, row in test(read(), sizes, folder).items()])


def _solvers(picture: np.ndarray, _sizes: Sizes, _folder: Path) -> dict[str, Row]:
    return {name: _timed(name, picture) for name in filter(peers.is_installed, methods.OWN + methods.PEERS)}


def _against_literal(picture: np.ndarray, _sizes: Sizes, folder: Path) -> dict[str, Row]:
    save(folder, [picture])
    command = best_of(
        partial(run_command, folder, f"complete 0.png {_SAMPLED} --per-channel --method rbtr-tv")
    )
    missing = trial.random_mask(picture.shape, USUAL_RATE, trial.PER_CHANNEL)
    solve = partial(literal_rbtr_tv, np.where(missing, 0.0, picture), missing)
    # Threads can slow a small SVD down many times over, which would flatter the ratio.
    threaded = best_seconds(partial(solve, max_iterations=1))
    with single_threaded_blas():
        alone = best_seconds(partial(solve, max_iterations=1))
    with single_threaded_blas() if alone < threaded else nullcontext():
        start = time.perf_counter()
        result, iterations = solve()
        literal = {"seconds": time.perf_counter() - start, "iterations": iterations}
    return {"literal": literal | trial.score(picture, to_dtype(result, picture.dtype)), "command": command}


def _cores(picture: np.ndarray, _sizes: Sizes, _folder: Path) -> dict[str, Row]:
    missing = trial.random_mask(picture.shape, USUAL_RATE, trial.WHOLE_PIXEL)
    solve = partial(complete, np.where(missing, 0, picture), missing)

    def per_solve(threads: int, copies: int) -> Row:
        start = time.perf_counter()
        with limit_threads(threads), single_threaded_blas(), ThreadPoolExecutor(copies) as pool:
            list(pool.map(call, [solve] * copies))
        return {"seconds": (time.perf_counter() - start) / copies}

    # Two unrelated solves show what the second core is worth on this machine.
    cases = {"one": (1, 1), "two": (2, 1), "apart": (1, 2)}
    return in_turns({name: partial(per_solve, *case) for name, case in cases.items()}, _TURNS)


def _densities(picture: np.ndarray, _sizes: Sizes, _folder: Path) -> dict[str, Row]:
    return {
        case: _timed(methods.BALANCED, picture, rate, trial.PER_CHANNEL) for case, rate in DENSITIES.items()
    }


def _start_up(picture: np.ndarray, _sizes: Sizes, folder: Path) -> dict[str, Row]:
    return waiting.start_up(picture, folder)


def _dusty_scan(photo: np.ndarray, sizes: Sizes, folder: Path) -> dict[str, Row]:
    return waiting.dusty_scan(mirrored(photo, *sizes.scan), folder)


def _more_pixels(picture: np.ndarray, sizes: Sizes, _folder: Path) -> dict[str, Row]:
    return _growth(methods.BALANCED, picture, mirrored(picture, 2 * sizes.side, 5 * sizes.side), turns=3)


def _more_frames(picture: np.ndarray, sizes: Sizes, folder: Path) -> dict[str, Row]:
    long = pan(picture, 10 * sizes.frames, sizes.side // 2, sizes.side // 2)
    clips = {"once": long[: sizes.frames], "tenfold": long}
    # The command's own time would flatter the ratio, as its start does not grow.
    rows = _growth(methods.FAST, clips["once"], long, turns=1)
    for case, clip in clips.items():
        save(folder / case, clip)
        line = f"complete {case} --sequence {_SAMPLED} --preset fast -o {case}.mkv"
        rows[case]["peak_bytes"] = run_command(folder, line)["peak_bytes"]
    return rows


def _more_files(picture: np.ndarray, sizes: Sizes, folder: Path) -> dict[str, Row]:
    rows = {}
    for case, count in (("once", sizes.files // 2), ("tenfold", 5 * sizes.files)):
        save(folder / case, pan(picture, count, sizes.side // 2, sizes.side // 2))
        line = f"complete {case} {_SAMPLED} --preset fast -o {case}-out/"
        rows[case] = best_of(partial(run_command, folder, line))
    return rows


def _jobs(picture: np.ndarray, sizes: Sizes, folder: Path) -> dict[str, Row]:
    save(folder / "in", pan(picture, sizes.files, sizes.side, sizes.side))
    run_command(folder, f"complete in/0.png {_SAMPLED} -o warm.png")
    one, two = (run_command(folder, f"complete in {_SAMPLED} --jobs {jobs} -o {jobs}/") for jobs in (1, 2))
    twins = [(path, folder / "2" / path.name) for path in (folder / "1").iterdir()]
    differing = sum(path.read_bytes() != twin.read_bytes() for path, twin in twins)
    return {"one": one, "two": two | {"differing": differing}}


def _codec(photo: np.ndarray, _sizes: Sizes, _folder: Path) -> dict[str, Row]:
    data = compress(photo, bpp=USUAL_BPP)
    calls: dict[str, Callable[[], object]] = {
        "to a size": partial(compress, photo, bpp=USUAL_BPP),
        "to a PSNR": partial(compress, photo, psnr=trial.score(photo, decompress(data))["psnr"]),
        "decoding": partial(decompress, data),
    }
    if peers.is_installed(USUAL_AVIF):
        calls["AVIF"] = partial(pillow_file, "AVIF", photo)
    return {case: {"seconds": best_seconds(work)} for case, work in calls.items()}


def _large_photograph(photo: np.ndarray, sizes: Sizes, folder: Path) -> dict[str, Row]:
    save(folder, [mirrored(photo, *sizes.photograph), scratches(*sizes.photograph, count=12)])
    return {
        "scratched": run_command(folder, "complete 0.png --mask 1.png"),
        "sampled": run_command(folder, f"complete 0.png {_SAMPLED} --preset fast"),
        "compressed": run_command(folder, f"compress 0.png --bpp {USUAL_BPP}"),
    }


def _large_video(photo: np.ndarray, sizes: Sizes, folder: Path) -> dict[str, Row]:
    save(folder / "clip", pan(photo, sizes.frames, *sizes.video))
    save(folder, [scratches(*sizes.video, count=1)])
    return {"scratched": run_command(folder, "complete clip --sequence --mask 0.png -o out.mkv")}


def _timed(
    method: str, pixels: np.ndarray, rate: float = USUAL_RATE, sampling: str = trial.WHOLE_PIXEL
) -> Row:
    missing = trial.random_mask(pixels.shape, rate, sampling)
    return best_of(lambda: trial.restore(methods.contender(method), pixels, missing)[1])


def _growth(method: str, once: np.ndarray, tenfold: np.ndarray, *, turns: int) -> dict[str, Row]:
    """Mean times, with short runs on both sides of each long one.

    The best of several would favour the short case, which alone can slip between two busy spells.
    """

    def seconds(pixels: np.ndarray) -> float:
        missing = trial.random_mask(pixels.shape, USUAL_RATE, trial.WHOLE_PIXEL)
        return trial.restore(methods.contender(method), pixels, missing)[1]["seconds"]

    times = np.array(
        [[seconds(pixels) for pixels in [once] * 3 + [tenfold] + [once] * 3] for _ in range(turns)]
    )
    short, long = np.delete(times, 3, axis=1).mean(), times[:, 3].mean()
    return {"once": {"seconds": float(short)}, "tenfold": {"seconds": float(long)}}
