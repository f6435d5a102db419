from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import rbtr_cli
from rbtr_cli.codec.cores_file import read_cores
from rbtr_cli.media.metadata import from_attachments, unpack_alpha
from rbtr_cli.options import RingMethod
from tests.media.files import decode, load, make_clip, save, tree


def saved(name):
    with Path(name).open("rb") as stream:
        return read_cores(stream)


@pytest.mark.parametrize("method", RingMethod)
def test_the_row_the_cores_and_the_picture_agree(rbtr, photo, method):
    save("a.png", photo)
    row = rbtr(f"decompose a.png --tolerance 0.1 --method {method} --reconstruction b.png --json").row
    expected = rbtr_cli.decompose(photo, tolerance=0.1, method=method)
    assert (row["output"], row["reconstruction"]) == ("a.cores.npz", "b.png")
    assert (tuple(row["ranks"]), row["storage"]) == (expected.ranks, expected.storage)
    assert row["storage_reals"] == row["storage"] * (4 if method == "rbtr-svd" else 1)
    assert row["ratio_reals"] == photo.size / row["storage_reals"] and 0 < row["rse"] <= 0.1
    assert np.array_equal(saved("a.cores.npz")[0].to_image(), load("b.png"))


def test_alpha_and_metadata_are_saved_with_the_cores(rbtr, photo):
    save("a.png", np.dstack([photo, photo[..., 1]]), dpi=(254, 254))
    table = rbtr("decompose a.png --reconstruction b.png").out
    _, attachments = saved("a.cores.npz")
    assert from_attachments(attachments).dpi == pytest.approx((254, 254))
    assert np.array_equal(unpack_alpha(attachments["alpha"], (24, 32), photo.dtype), photo[..., 1])
    assert np.array_equal(load("b.png")[..., 3], photo[..., 1])
    assert all(heading in table for heading in ("Ranks", "PSNR", "RSE", "paper's count", "real numbers"))


def test_a_clip_is_one_ring(rbtr):
    make_clip("a.mkv", "-c:v ffv1", rate=10)
    row = rbtr("decompose a.mkv --tolerance 0 --reconstruction b.mkv --json").row
    assert row["frames"] == len(row["psnr_per_frame"]) == 4
    assert np.array_equal(decode("b.mkv"), decode("a.mkv"))
    assert from_attachments(saved("a.cores.npz")[1]).fps == 10


def test_refusals_write_nothing(rbtr):
    np.save("a.npy", np.full((4, 4), np.nan))
    assert "a.npy: some values are NaN" in rbtr("decompose a.npy --reconstruction b.npy", status=1).err
    assert "rbtr compress" in rbtr("decompose a.npy --max-memory 1e-6", status=1).err
    assert "--tolerance" in rbtr("decompose a.npy --tolerance 1", status=2).err
    assert ".npz" in rbtr("decompose a.npy -o b.png", status=2).err
    assert tree() == ["a.npy"]


def test_black_frames_count_as_exact(rbtr, photo):
    np.save("a.npy", np.stack([0 * photo, 0 * photo, photo, photo[::-1]]))
    row = rbtr("decompose a.npy --json").row
    assert row["psnr_per_frame"][:2] == [None, None]
    assert row["psnr"] == pytest.approx(np.mean(row["psnr_per_frame"][2:])) and row["psnr"] < 50


def test_halves_near_their_maximum_are_clipped(rbtr, photo):
    np.save("a.npy", np.where(photo > 100, 65504, -65504).astype(np.float16))
    rbtr("decompose a.npy --tolerance 0.3 --reconstruction b.npy")
    rbtr("decompress a.cores.npz -o c.npy")
    assert np.abs(np.load("b.npy")).max() == 65504 and np.array_equal(np.load("b.npy"), np.load("c.npy"))


@pytest.mark.filterwarnings("error")
def test_doubles_are_refused_or_come_back(rbtr, photo):
    for samples in (np.where(photo > 9, photo, np.finfo(float).min), photo * 1e152, photo * 1e-200):
        np.save("a.npy", samples)
        assert "1e-140 to 1e140" in rbtr("decompose a.npy", status=1).err
    for unit in (1e137, 1e-141):
        np.save("a.npy", photo * unit)
        rbtr("decompose a.npy --tolerance 0 --overwrite")
        rbtr("decompress a.cores.npz -o b.npy --overwrite")
        np.testing.assert_allclose(np.load("b.npy") / unit, photo, atol=1e-6)


def test_a_rank_alone_is_the_only_limit_and_warns_if_it_breaks_a_tolerance(rbtr, photo):
    save("a.png", photo)
    row = rbtr("decompose a.png --rank 2 --json").row
    error = np.linalg.norm(saved("a.cores.npz")[0].reconstruct() - photo) / np.linalg.norm(photo)
    assert max(row["ranks"]) == 2 and row["rse"] == pytest.approx(error) and not row["warnings"]
    assert rbtr("decompose a.png --rank 999 -o b.npz --json").row["rse"] < 1e-12
    (warning,) = rbtr("decompose a.png --rank 2 --tolerance 0.001 -o c.npz --json").row["warnings"]
    assert f"error of {error:.3g}, over the tolerance of 0.001" in warning


@pytest.mark.parametrize("dtype", ["int16", ">f4", "complex64"])
def test_a_tensor_of_any_order_comes_back_from_its_cores(rbtr, dtype):
    real, imaginary = 100 * np.random.default_rng(0).normal(size=(2, 6, 5, 2, 3, 7))
    np.save("a.npy", tensor := (real + 1j * imaginary if dtype == "complex64" else real).astype(dtype))
    row = rbtr("decompose a.npy --axes nnnnn --rank 4 --reconstruction b.npy --json").row
    assert (row["method"], tuple(row["tensor_shape"]), max(row["ranks"])) == ("tr-svd", tensor.shape, 4)
    back = np.load(rbtr("decompress a.cores.npz --json").row["output"])
    assert back.dtype.name == tensor.dtype.name and np.array_equal(back, np.load("b.npy"))
    assert row["rse"] == pytest.approx(np.linalg.norm(back - tensor) / np.linalg.norm(tensor), 1e-3)


def test_a_variable_is_decomposed_and_the_others_stay_in_the_reconstruction(rbtr):
    cube = np.arange(120.0).reshape(4, 5, 6)
    savemat("a.mat", {"cube": cube, "other": np.eye(3)})
    row = rbtr("decompose a.mat --variable cube --tolerance 1e-9 --reconstruction b.mat --json").row
    assert "other" in row["warnings"][0] and np.array_equal(loadmat("b.mat")["other"], np.eye(3))
    assert np.allclose(loadmat("b.mat")["cube"], cube) and max(row["ranks"]) == 2
