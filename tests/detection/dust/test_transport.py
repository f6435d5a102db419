import numpy as np
import pytest

from rbtr_cli import detect
from rbtr_cli.detection.dust.halos import with_halos
from tests.detection.scenes import picture


@pytest.mark.parametrize("is_level", [False, True])
def test_scratches_fainter_than_the_grain_are_marked_over_their_whole_length(is_level):
    scene = picture().repeat(2, axis=0).repeat(2, axis=1) * 0.6 + 40
    clean = scene + np.random.default_rng(0).normal(0, 9, (*scene.shape[:2], 1))
    scratched, truth = clean.copy(), np.zeros(scene.shape[:2], bool)
    truth[:, [90, 233, 301, 420]] = True
    scratched[truth] += 8
    turn = np.rot90 if is_level else np.asarray
    found, alarms = (detect(turn(one.clip(0, 255).astype(np.uint8)), "dust") for one in (scratched, clean))
    assert found[turn(truth)].mean() > 0.75 and found.mean() < 0.04 and alarms.mean() < 0.001


@pytest.mark.parametrize(
    ("halo", "width"),
    [((125, 125, 125), 2), ((84, 84, 84), 1), ((84, 90, 96), 3), ((90, 90, 90), 0)],
    ids=["lifted emulsion", "overshoot", "smeared colour", "none"],
)
def test_a_mark_takes_in_its_halo_and_no_more(halo, width):
    colours, found = np.full((80, 80, 3), 90.0), np.zeros((80, 80), bool)
    colours[:, 20 - width : 22 + width], colours[:, 20:22], found[:, 20:22] = halo, 250, True
    colours += np.random.default_rng(0).normal(0, 3, (80, 80, 1))
    shares = with_halos(colours.clip(0, 255).astype(np.uint8), found).mean(axis=0)
    assert np.flatnonzero(shares > 0.5).tolist() == [*range(20 - width, 22 + width)]
