"""`complete` and `score` on tensors, and the files that hold them."""

import csv
import gzip
import struct
import sys
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat, savemat

QUICK = "--method halrtc --json"


def blobs(shape, count=3):
    """A smooth tensor of low rank, with a peak of 1."""
    rng, total = np.random.default_rng(1), 0
    for _ in range(count):
        term = 1
        for length in shape:
            bump = np.exp(-(((np.linspace(0, 1, length) - rng.random()) / 0.45) ** 2))
            term = np.multiply.outer(term, bump)
        total = total + term
    return (total / total.max()).astype(np.float32)


@pytest.fixture
def cube(folder):
    np.save("clean.npy", clean := blobs((12, 10, 7)))
    return clean


@pytest.fixture
def lost(cube, lose):
    np.save("a.npy", np.where(missing := lose(cube.shape, 0.7), np.nan, cube))
    return missing


def save_hdf5(name, **arrays):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, (kind, array) in arrays.items():
            file.create_dataset(key, data=array.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_(kind)
        file.create_group("info").attrs["MATLAB_class"] = np.bytes_("struct")
    with Path(name).open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_the_report_scores_the_lost_entries_and_the_known_keep_their_bits(rbtr, cube, lost):
    line = "complete a.npy --axes yxc --missing nan --reference clean.npy --history h.csv --compare c.png"
    row = rbtr(f"{line} {QUICK}").row
    result = np.load("a.completed.npy")
    assert result.dtype == cube.dtype and np.array_equal(result[~lost], cube[~lost])
    error = result[lost].astype(float) - cube[lost]
    rmse = np.sqrt(np.mean(error**2))
    assert row["axes"] == "yxc" and row["rmse_missing"] == pytest.approx(rmse) and rmse < 0.05
    assert row["rse_missing"] == pytest.approx(np.linalg.norm(error) / np.linalg.norm(cube[lost]))
    assert row["psnr_missing"] == pytest.approx(-20 * np.log10(rmse))
    assert row["psnr"] == pytest.approx(row["psnr_missing"] - 10 * np.log10(lost.mean()))
    steps = list(csv.DictReader(Path("h.csv").read_text().splitlines()))
    assert float(steps[-1]["psnr"]) == pytest.approx(row["psnr"], abs=0.01) and Path("c.png").exists()
    scored = rbtr("score a.completed.npy --axes yxc --reference clean.npy --json").row
    assert all(scored[key] == row[key] for key in ("psnr", "rse", "ssim"))


def test_a_mat_file_keeps_its_other_variables_as_bytes(rbtr, cube, lost):
    others = {"cell": np.array([1, "two"], object), "info": {"a": 1}, "ok": lost, "text": "µm", "nm": [1, 2]}
    savemat("a.mat", {"scene": np.load("a.npy"), **others})
    savemat("rest.mat", others)
    rbtr(f"complete a.mat --axes yxc --missing nan {QUICK}")
    assert Path("a.completed.mat").read_bytes().endswith(Path("rest.mat").read_bytes()[128:])
    result = loadmat("a.completed.mat")["scene"]
    assert result.dtype == np.float32 and abs(result - cube).max() < 0.2
    run = rbtr(f"complete a.mat --axes yxc --mask a.mat -o b.nii {QUICK}")
    assert "cell, info, ok, text, nm" in run.err and np.array_equal(nibabel.load("b.nii").dataobj, result)


def test_a_mat_file_of_version_7_3_is_turned_and_keeps_the_rest(rbtr, cube, lost):
    save_hdf5("a.mat", scene=("single", np.load("a.npy")), before=("double", cube.astype(float)))
    assert "scene (12×10×7 single)" in rbtr("complete a.mat --missing nan", status=1).err
    row = rbtr(f"complete a.mat --variable scene --axes yxc --missing nan --reference clean.npy {QUICK}").row
    assert Path("a.completed.mat").read_bytes()[:512] == Path("a.mat").read_bytes()[:512]
    with h5py.File("a.completed.mat") as file:
        assert np.array_equal(file["before"][()].T, cube) and "info" in file
        assert abs(file["scene"][()].T - cube).max() < 0.2 and row["psnr"] > 25


def test_complex_values_go_through_both_kinds_of_mat_file(folder, cube):
    from rbtr_cli.media.tensors import read_tensor, write_tensor

    values = cube * np.complex64(1 + 2j)
    savemat("5.mat", {"z": values})
    save_hdf5("7.mat", z=("single", np.rec.fromarrays([values.real, values.imag], names="real,imag")))
    for name in ("5.mat", "7.mat"):
        tensor = read_tensor(Path(name))
        write_tensor(out := Path("out.mat"), out, tensor, tensor.values * 2, pytest.fail)
        again = read_tensor(out).values
        assert again.dtype == np.complex64 and np.array_equal(again, values * 2)


def test_matlab_objects_stay_where_the_header_says(rbtr, lost):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    store = matrix(9, element(5, struct.pack("<ii", 1, 8)), element(1, b""), element(2, b"objects!"))
    text = matrix(17, element(1, b"title"), element(1, b"MCOS"), element(1, b"string"), store)
    savemat("a.mat", {"scene": np.load("a.npy")})
    data = bytearray(Path("a.mat").read_bytes() + text)
    data[116:124] = struct.pack("<Q", len(data))
    Path("a.mat").write_bytes(data + store)
    rbtr(f"complete a.mat --axes yxc --missing nan {QUICK}")
    written = Path("a.completed.mat").read_bytes()
    assert written.endswith(text + store) and written[struct.unpack("<Q", written[116:124])[0] :] == store


@pytest.mark.parametrize("order", "<>")
def test_nifti_keeps_its_header_and_its_known_integers(rbtr, cube, lost, order):
    stored = np.where(lost, -7, cube * 3000).astype(order + "i2")
    image = nibabel.Nifti1Image(stored, np.diag([1.5, -1.5, 2, 1]), nibabel.Nifti1Header(endianness=order))
    image.set_data_dtype(stored.dtype)
    image.header.set_slope_inter(0.1, 0.3)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"a note"))
    Path("scans").mkdir()
    image.to_filename("scans/a.nii.gz")
    for _ in range(2):  # The second run passes over the first one's output.
        assert rbtr(f"complete scans --missing=-0.4 --overwrite {QUICK}").row["axes"] == "xyz"
    old, new = (gzip.decompress(Path(f"scans/a{tag}.nii.gz").read_bytes()) for tag in ("", ".completed"))
    assert len(old) == len(new) and old[: -stored.nbytes] == new[: -stored.nbytes]
    result = nibabel.load("scans/a.completed.nii.gz").dataobj.get_unscaled()
    assert np.array_equal(result[~lost], stored[~lost]) and abs(result - cube * 3000).max() < 600


def test_sampling_draws_entries_but_whole_pixels_of_colour(rbtr, cube):
    Path("mine.py").write_text("def fill(damaged, missing):\n    return damaged - missing\n")
    np.save("rgb.npy", cube[..., :3].T)
    for name, axes, drawn in (("clean", "yxc", cube.shape), ("rgb", "cxy", (1, 10, 12))):
        rbtr(f"complete {name}.npy --axes {axes} --sample-rate 0.3 --seed 4 --method mine.py:fill")
        assert (
            (np.load(f"{name}.completed.npy") >= 0) == (np.random.default_rng(4).random(drawn) < 0.3)
        ).all()


@pytest.mark.parametrize(
    "flags",
    ["--box 2,1,3,4", "--mask m.png", "--mask yx.npy", "--mask wide.mat", "--mask known.npy --invert-mask"],
)
def test_masks_and_boxes_follow_the_axes(rbtr, cube, flags):
    Path("mine.py").write_text("def fill(damaged, missing):\n    return damaged - missing\n")
    plane = np.zeros((12, 10), bool)
    plane[1:5, 2:5] = True
    Image.fromarray(plane).save("m.png")
    np.save("yx.npy", plane)
    savemat("wide.mat", {"m": plane[:, None] * 1.0})
    np.save("known.npy", np.repeat(~plane[:, None], 7, 1))
    np.save("a.npy", cube.transpose(0, 2, 1))
    rbtr(f"complete a.npy --axes ycx --method mine.py:fill {flags}")
    assert ((np.load("a.completed.npy") < 0) == plane[:, None]).all()


def test_a_picture_by_its_axes_is_filled_as_a_picture(rbtr, photo, hole):
    Image.fromarray(hole).save("m.png")
    np.save("a.npy", photo)
    np.save("b.npy", photo.transpose(2, 1, 0))
    rbtr("complete a.npy --mask m.png --preset fast")
    assert rbtr("complete b.npy --axes cxy --mask m.png --preset fast --json").row["method"] == "rb-nonlocal"
    assert np.array_equal(np.load("b.completed.npy").T, np.load("a.completed.npy"))


def test_unmarked_nan_stays_with_a_warning(rbtr, lost):
    assert "--missing nan" in rbtr(f"complete a.npy --axes yxc --box 0,0,1,1 {QUICK}").err
    lost[0, 0] = False
    assert np.array_equal(np.isnan(np.load("a.completed.npy")), lost)


def test_a_doubtful_shape_gets_a_note(rbtr, folder):
    np.save("a.npy", blobs((8, 8, 6)))
    savemat("a.mat", {"a": np.load("a.npy")})
    np.save("rgb.npy", blobs((8, 8, 3)))
    for name in ("a.npy", "a.mat"):
        message = rbtr(f"complete {name} --box 1,1,1,1 --method smooth").err
        assert "8 frames" in message and "--axes" in message
    assert not rbtr("complete rgb.npy --box 1,1,1,1 --method smooth").err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("two.mat", "a (12×10×7 single)|c (1×2 cell)|s (1×1 struct)|--variable"),
        ("two.mat --variable c", "c is no full array|b (12×10×7 single)"),
        ("two.mat --variable d", "has no d|b (12×10×7 single)"),
        ("two.mat --variable a --axes yx", "2 axes|12×10×7"),
        ("text.mat", "-v7"),
        ("cut.mat", "cut.mat"),
        ("cut.nii", "cut.nii"),
        ("a.npy --axes yxc --grow 1 --fps 3", "--grow|--fps"),
        ("a.npy --axes yxc --mask small.npy --translucent-grey", "--translucent-grey"),
        ("a.npy --axes nnn --method smooth", "nnn|low-rank"),
        ("a.npy --axes nnn --box 1,1,1,1", "--box|nnn"),
        ("a.npy --axes yxc -o a.png", ".nii"),
        ("a.npy --axes yxc --mask small.npy", "12×10×7|3×3"),
        ("a.npy --axes yxc --reference small.npy", "12×10×7|3×3"),
        ("a.npy --axes yxc --missing nodata", "nodata|a number"),
        ("a.npy --axes yxc --box 0,0,10,12", "no entry known"),
        ("a.npy --axes yxc --noise 1", "keeps the known"),
        ("huge.nii", "GB|30000×30000×30000"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(rbtr, folder, cube, lost, line, words):
    savemat("two.mat", {"a": cube, "b": cube, "c": np.array([1, "x"], object), "s": {"f": cube}})
    Path("text.mat").write_text("# Created by Octave\n")
    Path("cut.mat").write_bytes(Path("two.mat").read_bytes()[:900])
    np.save("small.npy", np.ones((3, 3)))
    image = nibabel.Nifti1Image(cube, np.eye(4))
    Path("cut.nii").write_bytes(image.to_bytes()[:900])
    image.header.set_data_shape((30000,) * 3)
    Path("huge.nii").write_bytes(image.header.binaryblock + bytes(4))
    before, method = set(folder.iterdir()), "" if "--method" in line else "--method halrtc"
    message = rbtr(f"complete {line} --missing nan {method}", status=1 + ("--noise" in line)).err
    assert message.count("error") == 1 and all(word in message for word in words.split("|")), message
    assert set(folder.iterdir()) == before


def test_an_absent_extra_is_named(rbtr, cube, monkeypatch):
    save_hdf5("a.mat", a=("single", cube))
    nibabel.Nifti1Image(cube, np.eye(4)).to_filename("a.nii")
    for name, module, extra in (("a.mat", "h5py", "[mat]"), ("a.nii", "nibabel", "[nifti]")):
        monkeypatch.setitem(sys.modules, module, None)
        assert extra in rbtr(f"complete {name} --missing nan", status=1).err


def lost_psnr(rbtr, line):
    row = rbtr(f"complete {line} --missing nan --reference clean.npy --json").row
    assert row["method"] == "low-rank"
    return row["psnr_missing"]


def test_a_spectral_scene_in_a_mat_file_is_filled_and_its_error_estimated(rbtr, lose):
    np.save("clean.npy", clean := blobs((16, 16, 12)))
    savemat("a.mat", {"before": clean * 2.0, "scene": np.where(lose(clean.shape, 0.2), np.nan, clean)})
    assert lost_psnr(rbtr, "a.mat --variable scene --axes yxc") > 30
    assert np.array_equal(loadmat("a.completed.mat")["before"], clean * 2.0)
    assert "Estimated RSE" in rbtr("complete a.mat --variable scene --axes yxc --missing nan -o b.mat").out


def test_a_nifti_volume_needs_no_axes(rbtr, lose):
    np.save("clean.npy", clean := blobs((16, 14, 12)))
    damaged = np.where(lose(clean.shape, 0.3), np.nan, clean)
    nibabel.Nifti1Image(damaged, affine := np.diag([1.5, 1.5, 2, 1])).to_filename("a.nii.gz")
    assert lost_psnr(rbtr, "a.nii.gz") > 35.5
    result = nibabel.load("a.completed.nii.gz")
    assert np.array_equal(result.affine, affine) and result.get_data_dtype() == np.float32


@pytest.mark.parametrize(
    ("axes", "along", "least"), [("yxc", None, 40), ("yxc", 2, 40), *(("zyx", n, 35.5) for n in range(3))]
)
def test_lost_entries_bands_and_slices_are_filled(rbtr, lose, axes, along, least):
    np.save("clean.npy", clean := blobs((16, 18, 20)))
    if along is None:
        clean[lose(clean.shape, 0.3)] = np.nan
    else:
        np.moveaxis(clean, along, 0)[[4, 9]] = np.nan
    np.save("a.npy", clean)
    assert lost_psnr(rbtr, f"a.npy --axes {axes}") > least


def test_counts_need_no_order_along_their_axes(rbtr):
    rng = np.random.default_rng(0)
    np.save("a.npy", rng.poisson(np.einsum("ir,jr,kr", *(rng.random((n, 2)) * 12 for n in (14, 10, 16)))))
    row = rbtr("complete a.npy --axes nnn --sample-rate 0.4 --json").row
    assert row["rse_missing"] < 0.1 and np.load("a.completed.npy").dtype.kind == "i"


def test_noise_is_cleaned_with_nothing_missing(rbtr):
    np.save("clean.npy", clean := blobs((16, 16, 12)))
    np.save("a.npy", clean + np.random.default_rng(0).normal(0, 0.05, clean.shape))
    run = rbtr("complete a.npy --axes yxc --noise 0.05 --reference clean.npy --json")
    assert run.row["noise"] == 0.05 and run.row["rmse"] < 0.025 and not run.err


def test_complex_entries_are_filled(rbtr, lose):
    np.save("clean.npy", clean := blobs((12, 12, 3)) * np.exp(1j * np.arange(3)))
    np.save("a.npy", np.where(lose(clean.shape, 0.6), np.nan, clean))
    assert lost_psnr(rbtr, "a.npy --axes yxc --compare c.png") > 25


def test_rbtr_tv_takes_a_tensor_that_is_no_clip_as_it_is(rbtr):
    truth = np.einsum("i,j,k->ijk", *np.random.default_rng(0).normal(size=(3, 12))) * (1 + 2j)
    np.save("a.npy", truth)
    rbtr("complete a.npy --axes nnn --sample-rate 0.6 --method rbtr-tv --lambda 0 -o b.npy")
    assert 0 < np.linalg.norm(np.load("b.npy") - truth) < 0.05 * np.linalg.norm(truth)
