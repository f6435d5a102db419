"""What the versions 0.1.0 and 0.2.0 documented keeps working. These lists only grow."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import typer.main

import rbtr_cli
from rbtr_cli.commands.app import app
from rbtr_cli.parallel import limit_threads, thread_count
from tests.media.files import save

SHARED = (
    "-o --output --json --report --overwrite --skip-existing -q --quiet -r --recursive -j --jobs --scheduler "
    "--max-pixels --max-memory --sequence --frames --size --pix-fmt --fps --crf"
)
FLAGS = {
    "complete": f"{SHARED} --mask --missing --sample-rate --seed --per-channel --invert-mask --grow --method "
    "--preset --reference --compare --alpha --lambda --beta -d --depth --max-iterations --tolerance "
    "--box --track --detect --enclosed --translucent --format --tune --sensitivity --within --tracker "
    "--model --codec",
    "detect": f"{SHARED} --format --compare --sensitivity --within",
    "track": f"{SHARED} --format --compare --tracker --model",
    "paint": "--mask -o --output --tune --port --no-browser --size --pix-fmt --max-pixels --tracker --model",
    "decompose": f"{SHARED} --tolerance --method --reconstruction --format",
    "compress": f"{SHARED} --psnr --bpp --max-bytes --tune",
    "decompress": f"{SHARED} --format",
    "benchmark": "--check --data --out --quick --quiet -q",
}
FILLING = "method preset tune translucent tv progress frame_rate measured field_order"
# The arguments that may be given by position, and those by keyword.
ARGUMENTS = {
    "complete": ("image mask ignore", FILLING),
    "complete_frames": ("frames", FILLING),
    "fill_frames": ("items", FILLING),
    "detect": ("image kind", "sensitivity within infrared"),
    "track": ("clip seeds", "tracker model field_order"),
    "decompose": ("image", "tolerance method"),
    "compress": ("image", "psnr bpp max_bytes tune cmyk attachments"),
    "decompress": ("data", "max_pixels"),
    "TvOptions": ("", "alpha tv_weight beta depth max_iterations tolerance"),
}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    params = typer.main.get_command(app).commands[command].params
    assert set(FLAGS[command].split()) <= {flag for param in params for flag in param.opts}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments(name):
    leading, keywords = (names.split() for names in ARGUMENTS[name])
    bound = inspect.signature(getattr(rbtr_cli, name)).bind(*leading, **{word: word for word in keywords})
    assert dict(bound.arguments) == {word: word for word in leading + keywords}


def test_what_the_functions_return(photo, hole):
    for value, names in [
        (rbtr_cli.complete(photo, hole, method="smooth"), "image iterations converged seconds"),
        (next(rbtr_cli.fill_frames([(photo, hole)])), "patches iterations converged seconds"),
        (rbtr_cli.decompose(photo).ring, "cores shape ranks is_rb storage storage_reals contract"),
        (
            rbtr_cli.decompose(photo),
            "ring ranks tensor_shape storage storage_reals ratio ratio_reals reconstruct to_image",
        ),
    ]:
        assert set(names.split()) <= set(dir(value))


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        (
            "complete a.npy --sample-rate 0.5 --method smooth --compare b.png",
            "compare psnr_per_frame psnr_pooled missing_fraction iterations converged",
        ),
        (
            "decompose a.png --reconstruction b.png",
            "reconstruction tensor_shape ranks storage ratio storage_reals ratio_reals",
        ),
        ("compress a.png", "bytes bpp ratio"),
        ("detect impulse a.png", "found_fraction"),
        ("complete a.png --box 2,2,4,4 --detect impulse", "found_fraction missing_fraction"),
        ("track a.npy 8,8,12,10@0 -o b.mkv", "tracked_fraction"),
        ("complete a.npy --track 8,8,12,10@0", "tracked_fraction tracking_seconds"),
    ],
)
def test_report_keys(rbtr, photo, line, keys):
    save("a.png", photo)
    np.save("a.npy", np.stack([photo] * 2))
    everywhere = "input output method seconds psnr rse ssim frames warnings"
    assert {*everywhere.split(), *keys.split()} <= set(rbtr(f"{line} --json").row)


@pytest.mark.parametrize("method", ["rb-nonlocal", "rbtr-tv", "smooth"])
def test_frames_come_as_plain_tuples_and_patches_unpack(photo, hole, method):
    whole = rbtr_cli.complete(photo, hole, method=method).image
    for item in [(photo, hole), (photo, hole, None), [photo, hole, None, None]]:
        frame = photo.copy()
        for box, pixels in next(rbtr_cli.fill_frames([item], method=method)).patches:
            frame[box] = pixels
        assert (frame == whole).all()


def test_the_threads_can_be_limited_without_a_further_import():
    program = "import rbtr_cli\nrbtr_cli.complete\nwith rbtr_cli.parallel.limit_threads(1): pass"
    subprocess.run([sys.executable, "-c", program], check=True)
    with limit_threads(1):
        assert thread_count() == 1


@pytest.mark.parametrize(
    "suite",
    "decomposition images videos holes wide removal moving translucent detection tracking codec speed "  # noqa: SIM905
    "removal-speed painting".split(),
)
def test_suites(rbtr, suite):
    assert suite in rbtr("benchmark --help").out.replace(",", " ").replace(";", " ").split()
