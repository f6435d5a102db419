"""The `sam2` tracker with the real model, and what is said without it."""

import shutil

import cv2
import numpy as np
import pytest

from rbtr_cli import RbtrError, track
from rbtr_cli.options import DEFAULT_MODEL
from rbtr_cli.tracking.sam import model
from tests.detection.scenes import assert_follows, box_around, rolling


def test_a_box_is_followed_with_the_model_on_key_frames_alone(sam, monkeypatch):
    shown, prepared = [], model.Model.prepared
    monkeypatch.setattr(model.Model, "prepared", lambda *given: shown.append(1) or prepared(*given))
    clip, truth = rolling(9)
    assert_follows(track(clip, {0: box_around(truth[0])}, tracker="sam2"), truth)
    assert 2 <= len(shown) <= 4


def test_the_model_may_come_from_a_folder(sam, tmp_path):
    from huggingface_hub import try_to_load_from_cache

    with pytest.raises(RbtrError, match=r"cannot be loaded.*model\.safetensors"):
        model.load_model(str(tmp_path))
    for name in ("config.json", "model.safetensors"):
        shutil.copy(try_to_load_from_cache(DEFAULT_MODEL, name), tmp_path / name)
    ours, theirs = (one.network.no_memory_embedding for one in (model.load_model(str(tmp_path)), sam))
    assert ours is not theirs and ours.equal(theirs)


def test_a_model_that_is_not_here_is_not_fetched_unasked(sam):
    with pytest.raises(RbtrError, match=r"not on this machine.*--tracker sam2"):
        model.load_model("rbtr/none", may_download=False)


def test_without_the_extra_the_error_gives_the_command(monkeypatch):
    monkeypatch.setattr(model, "find_spec", lambda _name: None)
    with pytest.raises(RbtrError, match=r"pip install '\.\[sam\]'"):
        track(rolling(2)[0], {0: (9, 29, 23, 23)}, tracker="sam2")


def test_weights_that_are_not_the_model_s_are_refused(sam, tmp_path):
    from huggingface_hub import try_to_load_from_cache
    from safetensors.numpy import save_file

    shutil.copy(try_to_load_from_cache(DEFAULT_MODEL, "config.json"), tmp_path / "config.json")
    save_file({"other": np.zeros(3, np.float32)}, tmp_path / "model.safetensors", {"format": "pt"})
    with pytest.raises(RbtrError, match=r"lacks \d+ of the weights"):
        model.load_model(str(tmp_path))


def test_a_prompt_is_answered_as_the_library_answers_it(sam):
    pixels, point = cv2.resize(rolling(1)[0][0], (model.SIDE,) * 2), np.array([70, 190], np.float32)
    theirs = sam.network._single_frame_forward(
        sam.prepared(pixels), input_points=sam.tensor(point)[None, None, None], multimask_output=True
    )
    faith = model.Scene(sam, pixels).at_point(point)[1]
    np.testing.assert_allclose(faith, theirs.iou_scores.cpu().numpy().ravel(), atol=1e-4)
