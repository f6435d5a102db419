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


def test_a_crease_takes_in_its_halo_and_a_hair_does_not_grow():
    colours, found = np.full((80, 80, 3), 90, np.uint8), np.zeros((80, 80), bool)
    colours[:, 18:26], colours[:, 20:24], colours[:, 59:62] = 125, 250, 125
    found[:, 20:24] = found[:, 60] = True
    assert np.flatnonzero(with_halos(colours, found)[40]).tolist() == [*range(18, 26), 60]
