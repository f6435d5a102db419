import gc
import tracemalloc
from itertools import islice, repeat

import cv2
import numpy as np
import pytest

from rbtr_cli import complete
from rbtr_cli.inpainting.api import fill_frames
from rbtr_cli.inpainting.holes.classification import split
from rbtr_cli.inpainting.holes.effort import EFFORTS
from rbtr_cli.inpainting.known import Marks
from rbtr_cli.parallel import limit_threads

LOGO = np.zeros((80, 112), bool)
LOGO[28:52, 40:72] = True


@pytest.fixture
def film(astronaut):
    def filmed(frames, across=2.3, down=0.6, zoom=0.0):
        views = (
            np.array([[1 + zoom * t, 0, 30 + across * t], [0, 1 + zoom * t, 90 + down * t]])
            for t in range(frames)
        )
        flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
        return np.stack([cv2.warpAffine(astronaut, view, LOGO.shape[::-1], flags=flags) for view in views])

    return filmed


@pytest.fixture
def inside(score):
    """The PSNR inside the mask of a clip that is completed."""

    def measured(clip, mask, **options):
        mask = np.broadcast_to(mask, clip.shape[:3])
        return score(complete(clip * ~mask[..., None], mask, **options).image[mask], clip[mask])

    return measured


@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
def test_a_logo_goes_under_pan_and_zoom(film, inside, preset):
    assert inside(film(24, zoom=0.004), LOGO, preset=preset) > 32


def test_a_hole_in_the_corner_is_fetched_from_before_the_scene_went_into_it(film, score):
    clip, corner = film(30), np.roll(LOGO, (-28, -40), axis=(0, 1))
    assert score(complete(clip, corner).image[16:, corner], clip[16:, corner]) > 28


def test_an_object_that_passes_leaves_no_ghost(film, score):
    clean = film(16, 1, 0)
    masks = np.stack([np.roll(LOGO, 5 * time - 38, axis=1) for time in range(16)])
    assert score(complete(np.where(masks[..., None], 255, clean), masks).image[masks], clean[masks]) > 38


def test_changing_light_leaves_no_seam(film, inside):
    assert inside((film(24) * np.linspace(1, 0.5, 24)[:, None, None, None]).astype(np.uint8), LOGO) > 34


@pytest.mark.parametrize(("rate", "way"), [(25, 1), (50, -1)])
def test_a_pixel_in_view_two_seconds_away_is_found(film, score, rate, way):
    clip = film(1).repeat(2 * rate + 1, axis=0)
    masks = [LOGO] * (2 * rate) + [LOGO & False]
    result = complete(clip, np.array(masks[::way]), preset="fast", frame_rate=rate).image[::way]
    assert score(result[0, LOGO], clip[0, LOGO]) > 38


def test_nothing_leaks_across_a_cut(film):
    first, second = film(6, 0, 0), 255 - film(6, 0, 0)[:, ::-1]
    masks = np.array([LOGO] * 6 + [LOGO & False] * 6)
    np.testing.assert_array_equal(
        complete(np.concatenate([first, second]), masks).image[:6], complete(first, LOGO).image
    )


def test_what_no_frame_shows_has_texture_that_moves_with_the_scene():
    scene = cv2.GaussianBlur(np.random.default_rng(0).normal(128, 60, (80, 140)), None, 0.8).astype(np.uint8)
    clip = np.stack([scene[:, 20 - time : 132 - time, None] for time in range(20)])
    masks = np.stack([np.roll(LOGO, time - 10, axis=1) for time in range(20)])
    result = complete(clip, masks).image
    cores = np.stack([frame[33:47, 35 + time : 57 + time] for time, frame in enumerate(result)]).astype(float)
    assert np.abs(np.diff(cores, axis=2)).mean() > 0.4 * np.abs(np.diff(scene.astype(float))).mean()
    assert np.abs(np.diff(cores, axis=0)).mean(axis=(1, 2, 3)).max() < 1


def test_motion_that_cannot_be_followed_does_no_harm(inside):
    clip = np.stack(
        [
            cv2.GaussianBlur(frame, None, 9)
            for frame in np.random.default_rng(0).normal(128, 700, (8, 80, 112))
        ]
    )
    clip = np.clip(clip, 0, 255).astype(np.uint8)[..., None]
    masks = np.stack([np.roll(LOGO, 3 * time, axis=1) for time in range(8)])
    assert inside(clip, masks, tune="psnr") > inside(clip, masks, method="smooth") - 3


def test_a_mask_with_both_kinds_gets_both(film, lose, score):
    clip = film(16, 3)
    scatter = lose(clip.shape[:3], 0.6)
    result = complete(clip, scatter | LOGO, preset="fast").image
    assert score(result[:, LOGO], clip[:, LOGO]) > 26
    assert score(result[scatter & ~LOGO], clip[scatter & ~LOGO]) > 29


def test_hidden_values_and_threads_change_no_bit(film):
    clip = film(10, 1)
    with limit_threads(1):
        alone = complete(clip * ~LOGO[..., None], LOGO).image
    with limit_threads(3):
        np.testing.assert_array_equal(complete(clip, LOGO).image, alone)
    np.testing.assert_array_equal(alone[:, ~LOGO], clip[:, ~LOGO])


def test_bands_of_any_range_with_something_to_ignore(film, score):
    clip = film(20).astype(float)
    units, blacks = np.array([1, 1e-3, 50, 2, 7]), np.array([0, 5, -4000, 1e6, 0])
    ignored = np.zeros_like(LOGO)
    ignored[:12] = True
    bands = np.where((LOGO | ignored)[..., None], np.nan, clip[..., [0, 1, 2, 0, 1]] * units + blacks)
    result = (complete(bands, LOGO, ignored).image - blacks) / units
    assert np.isnan(result[:, ignored]).all()
    assert score(result[:, LOGO], clip[:, LOGO][..., [0, 1, 2, 0, 1]]) > 31


def test_memory_is_flat_and_progress_counts_every_frame(film):
    frame, shares, held = film(1)[0], [], []
    results = fill_frames(
        repeat((frame[20:60, 30:80], LOGO[20:60, 30:80]), 250),
        preset="fast",
        frame_rate=1,
        progress=shares.append,
    )
    next(results)
    tracemalloc.start()
    for count in (119, 48):
        assert sum(1 for _ in islice(results, count)) == count
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.15 * held[0]
    assert sum(1 for _ in results) == 82
    assert sum(shares) == pytest.approx(250)


def holes_of(mask, lasting, preset="balanced"):
    marks = Marks(mask[..., None])
    holes = split(marks, [marks] * lasting, EFFORTS[preset]).holes
    return np.zeros_like(mask) if holes is None else holes.missing[..., 0]


@pytest.mark.parametrize("rate", [0.02, 0.2, 0.5, 0.9, 0.99])
def test_random_loss_holds_no_hole(lose, rate):
    assert not holes_of(lose((256, 256), rate), lasting=True).any()


def test_holes_are_wide_or_lasting_and_take_in_the_dots_beside_them():
    wide, stroke, dot, line = np.zeros((4, 200, 400), bool)
    wide[10:30, 10:30] = stroke[150:159, 20:100] = dot[140:142, 50:52] = line[:, 300:303] = True
    mask = wide | stroke | dot | line
    np.testing.assert_array_equal(holes_of(mask, lasting=False), wide)
    np.testing.assert_array_equal(holes_of(mask, lasting=True), wide | stroke | dot)


def test_much_thin_lettering_is_a_hole_for_the_sake_of_speed():
    letters = np.zeros((720, 1280), bool)
    letters[600:640] = np.arange(1280) % 16 < 4
    assert holes_of(letters, lasting=True).sum() == letters.sum()
    assert not holes_of(letters, lasting=True, preset="best").any()


@pytest.mark.parametrize(
    "streak", [np.eye(3), np.eye(3)[::-1], np.ones((1, 3))], ids=["falling", "rising", "level"]
)
def test_a_find_takes_on_the_motion_blur_of_its_frame(film, streak):
    def lean(frame):
        """How much rougher the hole is on one slant than on the other, and down than across."""
        down, across = np.gradient(frame[30:50, 42:70].mean(axis=2))
        energies = np.square([across + down, across - down, down, across]).mean(axis=(1, 2))
        return np.log(energies[::2] / energies[1::2])

    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(128, 90, (80, 220, 3)), (0, 0), 0.9)
    clip = np.stack([noise[:, 6 * t : 6 * t + 112] for t in range(15)]).clip(0, 255).astype(np.uint8)
    sharp, clip[7] = lean(clip[7]), cv2.filter2D(clip[7], -1, streak / 3)
    made = complete(clip * ~LOGO[..., None], LOGO, tune="psnr").image[7]
    assert np.abs(lean(made) - lean(clip[7])).max() < 0.5 * np.abs(sharp - lean(clip[7])).max()


def test_what_no_frame_shows_continues_level_bands_too_faint_to_steer_by():
    rows = np.arange(80, dtype=np.float32)[:, None, None]
    clip = np.broadcast_to(np.rint(120 + 6 * np.sin(rows / 5)).astype(np.uint8), (4, 80, 112, 3))
    made = complete(clip * ~LOGO[..., None], LOGO, tune="psnr").image
    assert np.abs(made[:, LOGO] - clip[:, LOGO].astype(int)).mean() < 0.5
