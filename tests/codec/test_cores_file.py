import io
import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from rbtr_cli import Decomposition, RbtrError, decompose, lowrank
from rbtr_cli.codec.cores_file import read_cores, write_cores


def saved(shape=(12, 10, 3), method="rbtr-svd", attachments=None, tolerance=0.1):
    picture = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    decomposition = decompose(picture, tolerance=tolerance, method=method)
    stream = io.BytesIO()
    write_cores(stream, decomposition, attachments or {})
    return decomposition, stream.getvalue()


def repacked(data, change_header=None, **replacements):
    """The same archive with other members, and checksums that fit them."""
    arrays = dict(np.load(io.BytesIO(data))) | replacements
    header = json.loads(arrays["header"].tobytes()) | (change_header or {})
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    stream.seek(0)
    return stream


@pytest.mark.parametrize("method", ["rbtr-svd", "tr-svd"])
@pytest.mark.parametrize("tolerance", [0, 0.3, 0.9])
@pytest.mark.parametrize("shape", [(1, 1), (1, 37, 3), (7, 7), (30, 25, 3), (3, 8, 8, 4), (64, 64, 1)])
def test_cores_and_attachments_come_back(shape, method, tolerance):
    attachments = {"icc": b"\0\1\2", "empty": b""}
    decomposition, data = saved(shape, method, attachments, tolerance)
    found, found_attachments = read_cores(io.BytesIO(data))
    assert (found.ranks, found.method, found.dtype) == (decomposition.ranks, method, np.uint8)
    np.testing.assert_allclose(found.reconstruct(), decomposition.reconstruct(), atol=1e-9)
    assert found_attachments == attachments


def test_the_bytes_hold_no_date_and_no_order_of_attachments():
    _, data = saved(attachments={"a": b"1", "b": b"2"})
    assert data == saved(attachments={"b": b"2", "a": b"1"})[1]
    assert {member.date_time[0] for member in zipfile.ZipFile(io.BytesIO(data)).infolist()} == {1980}


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ({"version": 3}, "version 3.*upgrade"),
        ({"version": 2}, "damaged"),
        ({"format": "other"}, "not of saved cores"),
        ({"shape": [10**6, 10**6, 3]}, "--max-pixels 1000000000000"),
        ({"shape": [13, 10, 3]}, "damaged"),
        ({"shape": [12.0, 10, 3]}, "damaged"),
        ({"dtype": "object"}, "damaged"),
        ({"cores": 10**12}, "damaged"),
    ],
)
def test_a_false_header_is_refused(header, message):
    with pytest.raises(RbtrError, match=message):
        read_cores(repacked(saved()[1], header))


def test_huge_ranks_are_refused():
    _, data = saved((4, 4), "tr-svd")
    with pytest.raises(RbtrError, match="ranks are larger"):
        read_cores(repacked(data, core_0=np.ones((500, 4, 1)), core_1=np.ones((1, 4, 500))))


@pytest.mark.parametrize("core", [np.full((1, 4, 1), np.nan), np.array([{}], object)])
def test_nan_and_pickles_are_refused(core):
    with pytest.raises(RbtrError, match="damaged"):
        read_cores(repacked(saved((4, 4), "tr-svd", tolerance=0.9)[1], core_0=core))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_another_archive_is_refused(save):
    stream = io.BytesIO()
    save(stream, values=np.zeros(3))
    with pytest.raises(RbtrError, match="not of saved cores"):
        read_cores(stream)


def test_damage_never_gives_a_wrong_picture():
    decomposition, data = saved((4, 6, 3))
    rng = np.random.default_rng(1)
    for place in rng.integers(len(data), size=300):
        with pytest.raises(RbtrError):
            read_cores(io.BytesIO(data[:place]))
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.integers(8)
        try:
            found, _ = read_cores(io.BytesIO(flipped))
        except RbtrError:
            continue
        np.testing.assert_array_equal(found.to_image(), decomposition.to_image())


@pytest.mark.filterwarnings("error")
def test_mutations_under_sound_checksums_are_refused_or_decode():
    source = zipfile.ZipFile(io.BytesIO(saved((4, 6, 3))[1]))
    rng, outcomes = np.random.default_rng(2), set()
    for _ in range(300):
        members = {name: bytearray(source.read(name)) for name in source.namelist()}
        victim = members[rng.choice(list(members))]
        victim[rng.integers(len(victim))] = rng.integers(256)
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        try:
            found, _ = read_cores(stream)
            outcomes.add(found.to_image().shape == found.shape)
        except RbtrError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_importing_it_does_not_load_numba():
    code = "import sys, rbtr_cli.codec.cores_file; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("header", "cores"),
    [
        ({"shape": [3, 4, 6]}, {}),
        ({"shape": [3, 4, 5] + [1] * 70}, {}),
        ({"dtype": "complex64"}, {}),
        ({"version": 1}, {}),
        ({}, {"core_1": np.ones((1, 4, 1), complex)}),
        ({}, {"core_1": np.ones((2, 1, 4, 1), complex)}),
        ({}, {"core_0": np.ones((1, 3, 9)), "core_1": np.ones((9, 4, 1))}),
    ],
)
def test_only_a_tensors_cores_are_version_2_and_false_ones_are_refused(header, cores):
    tensor, stream = np.ones((3, 4, 5)), io.BytesIO()
    write_cores(stream, Decomposition(lowrank.decompose(tensor), tensor.shape, tensor.dtype, True), {})
    np.testing.assert_allclose(read_cores(stream)[0].to_image(), tensor)
    assert b'"version": 2' in stream.getvalue() and b'"version": 1' in saved()[1]
    with pytest.raises(RbtrError, match="damaged"):
        read_cores(repacked(stream.getvalue(), header, **cores))
