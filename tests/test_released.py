"""What version 0.1.0 documented keeps working. These lists only grow."""

import inspect

import numpy as np
import pytest
import typer.main

import rbtr_cli
from rbtr_cli.commands.app import app
from tests.media.files import save

SHARED = (
    "-o --output --json --report --overwrite --skip-existing -q --quiet -r --recursive -j --jobs --scheduler "
    "--max-pixels --max-memory --sequence --frames --size --pix-fmt --fps --crf"
)
FLAGS = {
    "complete": f"{SHARED} --mask --missing --sample-rate --seed --per-channel --invert-mask --grow --method "
    "--preset --reference --compare --alpha --lambda --beta -d --depth --max-iterations --tolerance",
    "decompose": f"{SHARED} --tolerance --method --reconstruction",
    "compress": f"{SHARED} --psnr --bpp --max-bytes",
    "decompress": SHARED,
    "benchmark": "--check --data --out --quick --quiet -q",
}
# The arguments that may be given by position, and those by keyword.
ARGUMENTS = {
    "complete": ("image mask", "method preset tv progress"),
    "complete_frames": ("frames", "method preset tv progress"),
    "decompose": ("image", "tolerance method"),
    "compress": ("image", "psnr bpp max_bytes cmyk attachments"),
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
    ],
)
def test_report_keys(rbtr, photo, line, keys):
    save("a.png", photo)
    np.save("a.npy", np.stack([photo] * 2))
    everywhere = "input output method seconds psnr rse ssim frames warnings"
    assert {*everywhere.split(), *keys.split()} <= set(rbtr(f"{line} --json").row)
