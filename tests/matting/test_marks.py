"""Translucent marks, from the public functions."""

from itertools import product

import cv2
import numpy as np
import pytest
from PIL import Image

from rbtr_cli import complete, detect
from rbtr_cli.imaging.morphology import grow
from rbtr_cli.matting.cuts import best_switches
from tests.detection.scenes import pan, picture
from tests.media.files import load


def opacity_of(draw, shape=(96, 128)):
    fine = np.zeros((4 * shape[0], 4 * shape[1]), np.uint8)
    draw(fine)
    return cv2.resize(fine, shape[::-1], interpolation=cv2.INTER_AREA)[..., None] / 255


RING = opacity_of(lambda fine: cv2.circle(fine, (150, 190), 70, 255, 44))
BLOCK = opacity_of(lambda fine: cv2.rectangle(fine, (290, 110), (440, 270), 255, -1))


def laid(scene, opacity, colour):
    return np.rint(scene + opacity * (np.array(colour, float) - scene)).astype(np.uint8)


def left(result, damaged, clean):
    damage = damaged - clean.astype(float)
    return np.vdot(result - clean.astype(float), damage) / np.vdot(damage, damage)


def word(shape, angle=0):
    ink = np.zeros(shape, np.uint8)
    cv2.putText(
        ink, "Sample 42", (shape[1] // 2 - 60, shape[0] // 2 + 8), cv2.FONT_HERSHEY_SIMPLEX, 0.75, 255, 2, 16
    )
    turn = cv2.getRotationMatrix2D((shape[1] / 2, shape[0] / 2), angle, 1)
    return cv2.warpAffine(ink, turn, shape[::-1])[..., None] / 255


@pytest.mark.parametrize("scene", ["picture", "still", "moving"])
def test_a_mark_is_undone_and_nothing_else_changes(score, scene):
    clean = {"picture": pan(1)[0], "still": pan(1).repeat(4, axis=0), "moving": pan(8)}[scene]
    marked, mask = laid(clean, 0.45 * RING, (255, 255, 255)), RING[..., 0] > 0
    result = complete(marked, mask, translucent=True, tune="psnr").image
    np.testing.assert_array_equal(result[..., ~mask, :], marked[..., ~mask, :])
    assert score(result[..., mask, :], clean[..., mask, :]) > 31


def test_parts_of_several_colours_and_opacities_in_sixteen_bits(score):
    clean, mask = pan(8), (RING + BLOCK)[..., 0] > 0
    marked = laid(laid(clean, 0.4 * RING, (255, 255, 255)), 0.6 * BLOCK, (10, 30, 120))
    result = complete(marked.astype(np.uint16) * 257, mask, translucent=True).image / 257
    assert score(result[:, mask], clean[:, mask]) > 30


def test_a_mark_that_fades_in(score):
    clean, mask = pan(12), BLOCK[..., 0] > 0
    marked = laid(
        clean, np.linspace(-0.2, 1.6, 12).clip(0, 1)[:, None, None, None] * 0.5 * BLOCK, (255, 255, 255)
    )
    result = complete(marked, mask, translucent=True).image
    assert min(score(one[mask], other[mask] + 0.01) for one, other in zip(result, clean, strict=True)) > 28


def test_an_opaque_mark_comes_out_as_without_the_flag():
    marked, mask = laid(pan(6), BLOCK, (240, 240, 20)), BLOCK[..., 0] > 0
    np.testing.assert_array_equal(
        complete(marked, mask, translucent=True).image, complete(marked, mask).image
    )


def sticker(scene, shape):
    return laid(scene, shape, picture("cat")[60:156, 60:188, ::-1])


@pytest.mark.parametrize("slack", [0, 6])
@pytest.mark.parametrize("name", ["coffee", "astronaut"])
def test_a_thing_with_a_texture_is_filled_as_without_the_flag(name, slack):
    marked, mask = sticker(pan(1, name=name)[0], BLOCK), grow(BLOCK[..., 0] > 0, slack)
    done = complete(marked, mask, translucent=True, method="smooth")
    np.testing.assert_array_equal(done.image, complete(marked, mask, method="smooth").image)
    assert (done.undone_pieces, done.filled_pieces) == (0, 1)


def test_a_thing_does_not_stay_because_its_shadow_is_a_veil():
    clean, mask = pan(1)[0], np.zeros((96, 128), bool)
    mask[16:80, 8:120] = True
    marked = sticker(laid(clean, 0.5 * RING, (0, 0, 0)), BLOCK)
    marked[BLOCK[..., 0] > 0, 2] = 255
    assert complete(marked, mask, translucent=True, method="smooth").undone_pieces == 0


def test_each_piece_is_judged_by_itself_and_the_report_says_how(rbtr, folder, score):
    clean = pan(1)[0]
    Image.fromarray(marked := sticker(laid(clean, 0.45 * RING, (255, 255, 255)), BLOCK)).save("a.png")
    Image.fromarray((RING + BLOCK)[..., 0] > 0).save("both.png")
    row = rbtr("complete a.png --mask both.png --translucent --method smooth -o b.png --json").row
    assert (row["undone_pieces"], row["filled_pieces"], row["warnings"]) == (1, 1, [])
    result, ring = load("b.png"), RING[..., 0] > 0
    assert score(result[ring], clean[ring]) > 30
    assert (
        abs(
            np.corrcoef(*(np.diff(one[32:64, 76:106, 1].astype(int)).ravel() for one in (result, marked)))[
                0, 1
            ]
        )
        < 0.2
    )
    row = rbtr("complete a.png --box 70,25,43,45 --translucent --method smooth -o c.png --json").row
    assert (row["undone_pieces"], row["filled_pieces"]) == (0, 1) and "all of it was filled" in row[
        "warnings"
    ][0]


def test_in_a_rough_box_the_scene_beside_the_mark_is_kept(score):
    clean, box = pan(1)[0] // 2, np.zeros((96, 128), bool)
    clean[47:49, :] = clean[:, 62:64] = 165, 165, 135  # Bars, as light as the mark would make the scene.
    box[14:82, 52:122] = True
    result = complete(laid(clean, 0.5 * BLOCK, (255, 255, 255)), box, translucent=True).image
    beside = ~grow(BLOCK[..., 0] > 0, 3)
    assert (
        np.abs(result[beside] - clean[beside].astype(int)).max() < 12 and score(result[box], clean[box]) > 30
    )


def with_coarse_colour(clip):
    """As 4:2:0 keeps it."""
    planes = np.stack([cv2.cvtColor(frame, cv2.COLOR_RGB2YCrCb) for frame in clip])
    for frame in planes:
        half = cv2.resize(frame, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        frame[..., 1:] = cv2.resize(half, None, fx=2, fy=2)[..., 1:]
    return np.stack([cv2.cvtColor(frame, cv2.COLOR_YCrCb2RGB) for frame in planes])


def test_a_logo_as_light_as_the_scene_is_found_and_undone_by_its_colour(score):
    clean, mask = with_coarse_colour(pan(8, name="cat")), RING[..., 0] > 0
    marked = with_coarse_colour(laid(pan(8, name="cat"), 0.45 * RING, (20, 170, 90)))
    found, near = detect(marked, "overlay", within=(2, 12, 72, 72)), grow(mask, 2)
    assert found[:, mask].all() and not found[:, ~grow(mask, 4)].any()
    for given in mask, found:
        assert score(complete(marked, given, translucent=True).image[:, near], clean[:, near]) > 31


def test_the_search_says_that_it_found_only_part_of_a_mark(rbtr, folder):
    Image.fromarray(laid(picture("coffee")[20:116, 100:228], 0.5 * (RING + BLOCK), (255,) * 3)).save("a.png")
    for width, is_partial in (92, True), (120, False):
        row = rbtr(f"detect overlay a.png --within 4,10,{width},76 --overwrite --json").row
        assert any("only part of a mark" in warning for warning in row["warnings"]) == is_partial


def test_the_cut_is_the_cheapest_of_all_choices():
    random, (first, second) = np.random.default_rng(0), np.triu_indices(7, 1)
    own, ties = random.integers(-9, 10, 7).astype(float), random.integers(0, 3, len(first)).astype(float)

    def cost(chosen):
        return own @ chosen + ties @ (chosen[first] != chosen[second])

    found = best_switches(own, first, second, np.array([[0 * ties, ties], [ties, 0 * ties]]))
    assert cost(found) == min(cost(np.array(one)) for one in product([False, True], repeat=7))


def test_the_search_finds_a_whole_mark_says_that_it_is_translucent_and_keeps_the_scene(rbtr, folder):
    clean = picture("coffee")[20:116, 100:228]
    Image.fromarray(marked := laid(clean, 0.5 * (RING + BLOCK), (255, 255, 255))).save("a.png")
    row = rbtr("detect overlay a.png --within 4,10,120,76 --json").row
    assert row["translucent"] and "pass --translucent" in row["warnings"][-1]
    rbtr("complete a.png --detect overlay --within 4,10,120,76 -o b.png")
    rbtr("complete a.png --mask a.mask.png --translucent -o c.png")
    assert abs(left(load("b.png"), marked, clean)) < 0.15
    np.testing.assert_array_equal(load("b.png"), load("c.png"))


def test_subtitles_go_with_their_shaded_boxes():
    clean = np.stack([picture("coffee")[100:164, 2 * time : 220 + 2 * time] for time in range(8)])
    shade = np.zeros((8, 64, 220, 1))
    shade[:4, 16:50, 38:186] = shade[4:, 16:50, 20:200] = 0.55
    marked = laid(laid(clean, shade, (0, 0, 0)), word((64, 220)), (255, 255, 255))
    found = detect(marked, "overlay", within=(0, 0, 220, 64))
    assert found[shade[..., 0] > 0].all() and found.sum() < 1.3 * np.count_nonzero(shade)
    assert abs(left(complete(marked, found, translucent=True).image, marked, clean)) < 0.15


def test_an_opaque_icon_goes_with_its_word():
    scene, icon = picture("coffee")[100:180, :220] // 2, np.zeros((80, 220, 1))
    icon[28:52, 16:40] = 1
    marked = laid(laid(scene, word((80, 220)), (255, 255, 255)), icon, (20, 200, 250))
    assert detect(marked, "overlay", within=(0, 0, 220, 80))[icon[..., 0] > 0].all()


@pytest.mark.parametrize("angle", [30, 90, -45])
def test_text_in_any_direction(angle):
    ink = word((160, 160), angle)
    found = detect(
        laid(picture("coffee")[:160, :160] // 2, ink, (255,) * 3), "overlay", within=(0, 0, 160, 160)
    )
    assert found[ink[..., 0] > 0.3].mean() > 0.97 and found.mean() < 0.27


def sky(seed=0):
    noise = np.random.default_rng(seed).normal(0, 2, (200, 300, 1))
    return np.rint(np.linspace(0.8, 1, 200)[:, None, None] * [120, 160, 220] + noise).astype(np.uint8)


def dusty(scene, places, radius=7):
    rows, columns = np.indices(scene.shape[-3:-1])
    dips = sum(np.exp(-0.7 * (np.hypot(rows - y, columns - x) / radius) ** 3) for x, y in places)
    return np.rint(scene * (1 - 0.15 * dips)[..., None]).astype(np.uint8)


def test_spots_are_brightened_with_the_sky_s_own_grain_and_a_bird_and_the_moon_stay():
    clean = sky()
    cv2.circle(clean, (240, 50), 9, (240, 240, 230), -1, 16)
    cv2.polylines(clean, [np.array([[60, 150], [68, 155], [76, 149]])], False, (60, 60, 70), 2, 16)
    cv2.circle(clean, (160, 160), 6, (90, 120, 165), -1, 16)
    marked = dusty(clean, [(50, 50), (140, 80), (250, 150)])
    found = detect(marked, "spots")
    assert found[[50, 80, 150], [50, 140, 250]].all() and not found[[50, 154, 160], [240, 68, 160]].any()
    result = complete(marked, found, translucent=True).image
    assert np.sqrt(np.mean((result[found] - clean[found].astype(float)) ** 2)) < 1.5


def test_in_a_clip_all_frames_are_evidence_of_a_spot():
    random = np.random.default_rng(0)
    clouds = np.stack([cv2.GaussianBlur(random.normal(0, 130, (96, 128)), None, 3) for _ in range(60)])
    clip = dusty((150 + clouds)[..., None], [(60, 40)], 4)
    assert detect(clip, "spots")[:, 40, 60].all() and not detect(clip[0], "spots").any()
