"""The tables of the `speed` suite."""

from rbtr_cli.benchmark.methods import BALANCED, BEST, BIHARMONIC, FAST, FSR, USUAL_RATE
from rbtr_cli.benchmark.suites.codec.plan import USUAL_BPP
from rbtr_cli.benchmark.suites.speed.kernels import MATRIX_PRODUCT
from rbtr_cli.benchmark.suites.speed.plan import DENSITIES, FULL, QUICK, Sizes
from rbtr_cli.benchmark.suites.speed.waiting import IMPORTS, JPEG_REACH, PIXELS_PER_SPECK
from rbtr_cli.benchmark.summary.model import Aim, Summary, Table, shown
from rbtr_cli.benchmark.summary.reduce import gain, mean, pick, ratio
from rbtr_cli.reports.rows import Row

_TIMES = "{:.2f}×"
_GIGABYTE = 1e9


def summarise(rows: list[Row]) -> Summary:
    sizes = QUICK if pick(rows, quick=True) else FULL
    names, side = _case_names(sizes), sizes.side
    product = mean(rows, "gflops", case=MATRIX_PRODUCT)
    done = [row for row in rows if "error" not in row]
    tables = [
        Table(
            f"One {side}×{side} picture, {USUAL_RATE:.0%} kept, whole pixel",
            ["Method", "Seconds", "PSNR, dB"],
            [
                [row["case"], f"{row['seconds']:.3f}", shown(row["psnr"])]
                for row in pick(done, test="solvers")
            ],
            "The solver alone, warm, on all the cores that it can use. The best of up to five runs.",
        ),
        Table(
            "Time and memory",
            ["Work", "Seconds", "Peak memory, MB"],
            [
                [name, f"{row['seconds']:.3f}", shown(ratio(row.get("peak_bytes"), 1e6), "{:,.0f}")]
                for (test, case), name in names.items()
                for row in pick(done, test=test, case=case)
            ],
            f"Pixels are missing at random, with {USUAL_RATE:.0%} kept, unless a line says otherwise. A "
            "command is timed from its start to its end, and all else warm. Memory is that of a command's "
            "largest process.",
        ),
        Table(
            "Arithmetic rate on one core, in single precision",
            ["Kernel", "GFLOP/s", "Share of the matrix product"],
            [
                [row["case"], f"{row['gflops']:.1f}", shown(ratio(row["gflops"], product), "{:.0%}")]
                for row in pick(done, test="kernels")
            ],
        ),
    ]
    return Summary(tables, _targets(done, names))


def _case_names(sizes: Sizes) -> dict[tuple[str, str], str]:
    picture, small = f"{sizes.side}×{sizes.side}", f"{sizes.side // 2}×{sizes.side // 2}"
    photograph, video = ("{1}×{0}".format(*size) for size in (sizes.photograph, sizes.video))
    height, width = sizes.scan
    scan = f"{width}×{height} JPEG with {height * width // PIXELS_PER_SPECK} specks"
    return {
        ("scan", "OpenCV"): f"OpenCV's read, Telea and write: {scan}, to PNG",
        ("scan", "PNG"): f"Command: balanced, {scan}, to PNG",
        ("scan", "JPEG"): f"Command: balanced, {scan}, to JPEG",
        ("start", "imports"): f"Python: {IMPORTS}",
        ("start", "warm"): f"Command: fast, {picture}",
        ("start", "cold"): f"Command: fast, {picture}, with no kernel cached",
        **{
            ("density", case): f"balanced, {picture}, per channel, {rate:.0%} kept"
            for case, rate in DENSITIES.items()
        },
        ("literal", "literal"): f"Algorithm 2 as printed, {picture}, per channel",
        ("literal", "command"): f"Command: rbtr-tv, {picture}, per channel",
        ("cores", "one"): f"balanced, {picture}, one core",
        ("cores", "two"): f"balanced, {picture}, two cores",
        ("cores", "apart"): f"balanced, {picture}, two pictures at once on a core each, per picture",
        ("pixels", "once"): f"balanced, {picture}",
        ("pixels", "tenfold"): f"balanced, {5 * sizes.side}×{2 * sizes.side}",
        ("frames", "once"): f"fast, {sizes.frames} frames of {small}",
        ("frames", "tenfold"): f"fast, {10 * sizes.frames} frames of {small}",
        ("files", "once"): f"Command: fast, {sizes.files // 2} files of {small}",
        ("files", "tenfold"): f"Command: fast, {5 * sizes.files} files of {small}",
        ("jobs", "one"): f"Command: balanced, {sizes.files} files of {picture}, --jobs 1",
        ("jobs", "two"): f"Command: balanced, {sizes.files} files of {picture}, --jobs 2",
        ("codec", "to a size"): f"Encoding the first photograph to {USUAL_BPP} bpp",
        ("codec", "to a PSNR"): "Encoding it to the same PSNR",
        ("codec", "decoding"): "Decoding it",
        ("codec", "AVIF"): "Encoding it once as AVIF, at Pillow's defaults",
        ("photograph", "scratched"): f"Command: balanced, {photograph}, 12 scratches",
        ("photograph", "sampled"): f"Command: fast, {photograph}",
        ("photograph", "compressed"): f"Command: compress, {photograph}",
        ("video", "scratched"): f"Command: balanced, {sizes.frames} frames of {video}, one scratch",
    }


def _targets(rows: list[Row], names: dict[tuple[str, str], str]) -> list[Aim]:
    def figure(key: str, test: str, case: str) -> float | None:
        return mean(rows, key, test=test, case=case)

    ratios = [
        (
            "rbtr-tv command, speed over the printed algorithm",
            "literal",
            "literal",
            "command",
            "at least",
            40,
        ),
        ("balanced, speed over FSR_FAST", "solvers", FSR, BALANCED, "at least", 10),
        ("fast, speed over biharmonic", "solvers", BIHARMONIC, FAST, "at least", 3),
        ("best, time over balanced", "solvers", BEST, BALANCED, "at most", 8),
        ("The scan to PNG, time over OpenCV", "scan", "PNG", "OpenCV", "at most", 2.5),
        ("fast command, time over the imports", "start", "warm", "imports", "at most", 2.5),
        ("The same with no kernel cached", "start", "cold", "imports", "at most", 25),
        ("Per channel, 95% kept, time over 10% kept", "density", "dense", "sparse", "at most", 2),
        ("--jobs 2, speed over --jobs 1", "jobs", "one", "two", "at least", 1.7),
        ("Ten times the pixels, time", "pixels", "tenfold", "once", "at most", 11),
        ("Ten times the frames, time", "frames", "tenfold", "once", "at most", 11),
        ("Ten times the files, time", "files", "tenfold", "once", "at most", 11),
        ("Encoding to a size, time over AVIF", "codec", "to a size", "AVIF", "at most", 3),
        ("Encoding to a PSNR, time over AVIF", "codec", "to a PSNR", "AVIF", "at most", 3),
        ("Decoding, speed over encoding", "codec", "to a size", "decoding", "at least", 5),
    ]
    targets = [
        Aim(
            what, ratio(figure("seconds", test, top), figure("seconds", test, bottom)), relation, goal, _TIMES
        )
        for what, test, top, bottom, relation, goal in ratios
    ]
    one = figure("seconds", "cores", "one")
    reached, possible = (ratio(one, figure("seconds", "cores", case)) for case in ("two", "apart"))
    what = "Two cores, speed over one: 1.7×, or 95% of what two unrelated solves reach"
    targets.append(Aim(what, reached, "at least", min(1.7, 0.95 * (possible or 2)), _TIMES))
    what = f"The scan to JPEG, changed pixels over {JPEG_REACH} from the mask"
    targets.append(Aim(what, figure("changed", "scan", "JPEG"), "at most", 0, "{:,.0f}"))
    for test in ("frames", "files"):
        growth = ratio(figure("peak_bytes", test, "tenfold"), figure("peak_bytes", test, "once"))
        targets.append(Aim(f"Ten times the {test}, peak memory", growth, "at most", 1.2, _TIMES))
    for (test, case), name in names.items():
        if test in ("photograph", "video"):
            peak = ratio(figure("peak_bytes", test, case), _GIGABYTE)
            targets.append(Aim(f"{name}: peak memory", peak, "under", 2, "{:.2f} GB"))
    gap = gain(figure("psnr", "literal", "command"), figure("psnr", "literal", "literal"))
    return [
        *targets,
        Aim("rbtr-tv, PSNR away from the printed algorithm", gap and abs(gap), "at most", 0.2),
        Aim("--jobs 2, outputs that differ", figure("differing", "jobs", "two"), "at most", 0, "{:.0f}"),
    ]
