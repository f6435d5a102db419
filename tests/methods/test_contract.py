"""What every entry of the table promises."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rbtr_cli
from rbtr_cli import complete
from rbtr_cli.methods.table import METHODS
from rbtr_cli.parallel import limit_threads

every_method = pytest.mark.parametrize("method", METHODS)
PACKAGE = Path(rbtr_cli.__file__).parent


def briefly(image, mask, ignore=None, *, method, **options):
    parameters = {"max_iterations": 3} if METHODS[method].parameter("max_iterations") else {}
    return complete(image, mask, ignore, method=method, parameters=parameters, preset="fast", **options)


@every_method
@pytest.mark.parametrize(
    ("dtype", "junk"), [("u1", 255), ("u2", 65535), (">u2", 9), ("f4", np.nan), ("f8", np.inf)]
)
def test_known_pixels_stay_and_hidden_ones_have_no_say(photo, hole, method, dtype, junk):
    image = (photo / 255 if dtype[0] == "f" else photo).astype(dtype)
    spoiled = image.copy()
    spoiled[hole] = junk
    result = briefly(spoiled, hole, method=method).image
    assert result.dtype == image.dtype
    assert_array_equal(result[~hole], image[~hole])
    assert_array_equal(result, briefly(image, hole, method=method).image)
    assert np.isfinite(result).all()


@every_method
def test_ignored_entries_of_a_clip_come_back_and_have_no_say(photo, lose, method):
    clip = np.stack([photo.astype(np.float32)] * 3)
    mask, ignored = lose(clip.shape, 0.5), np.zeros(clip.shape, bool)
    mask[:, :, 26:], ignored[:, :, 26:] = False, True
    one, other = (
        briefly(np.where(ignored, junk, clip), mask, ignored, method=method) for junk in (np.nan, -9)
    )
    assert np.isnan(one.image[ignored]).all() and (other.image[ignored] == -9).all()
    assert_array_equal(one.image[~ignored], other.image[~ignored])


@every_method
@pytest.mark.parametrize(
    "shape", [(1, 2), (1, 40, 3), (33, 1, 3), (2, 2, 3), (5, 7, 1), (9, 17, 4), (6, 5, 2), (3, 3, 2, 3)]
)
def test_any_size_is_taken_and_black_stays_black(lose, method, shape):
    image, mask = np.full(shape, 100.0), lose(shape, 0.5)
    assert np.isfinite(briefly(image * ~mask, mask, method=method).image).all()
    assert_allclose(briefly(image.astype(np.uint8) * 0, mask, method=method).image, 0)


@every_method
def test_the_number_of_threads_changes_no_bit(astronaut, lose, method):
    image = astronaut[:140, :100].astype(np.float32)
    results = []
    for threads in (1, 3):
        with limit_threads(threads):
            results.append(briefly(image, lose(image.shape, 0.2), method=method).image)
    assert_array_equal(*results)


@every_method
def test_it_beats_the_mean_by_far_and_its_progress_adds_up(astronaut, lose, score, method):
    image, shares = astronaut[20:84:2, 90:154:2], []
    mask = lose(image.shape, 0.5)
    result = complete(image * ~mask, mask, method=method, progress=shares.append).image
    assert score(result, image) > score(np.where(mask, image.mean(), image), image) + 4
    assert sum(shares) == pytest.approx(1)


@pytest.mark.parametrize("method", [name for name in METHODS if METHODS[name].iterative])
def test_a_history_has_every_iteration_and_changes_nothing(photo, hole, method):
    steps = []
    result = briefly(photo, hole, method=method, history=steps.append)
    assert [step.iteration for step in steps] == [*range(1, result.iterations + 1)]
    assert np.isfinite([step[1:4] for step in steps]).all() and len({step.objective for step in steps}) > 1
    [(box, pixels)] = steps[-1].estimate[0]
    assert_array_equal(pixels[hole[box]], result.image[hole])
    assert_array_equal(result.image, briefly(photo, hole, method=method).image)


@every_method
def test_the_entry_fits_its_solver_and_the_manual(method):
    entry = METHODS[method]
    inspect.signature(entry.load({})).bind("values", "missing", "context")
    for clip in (False, True):
        defaults = entry.settings({}, clip=clip)
        assert entry.checked(defaults) == defaults
    assert f"`{method}`" in "".join(
        page.read_text("utf-8") for page in (PACKAGE.parent / "docs").glob("*.md")
    )


def test_nothing_compares_a_method_s_name():
    def names_one(node):
        text = ast.unparse(node)
        return any(repr(name) in text for name in METHODS) or re.search(r"\b(RB_NONLOCAL|RBTR_TV)\b", text)

    assert not [
        f"{path}: {ast.unparse(node)}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Compare) and names_one(node)
    ]
