import os
import subprocess
import sys

SCRIPT = """
import hashlib
import numpy as np
from rbtr_cli import complete

rng = np.random.default_rng(0)
image = rng.random((40, 40, 3), np.float32)
print(hashlib.sha256(complete(image, rng.random(image.shape) > 0.2).image.tobytes()).hexdigest())
"""


def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert first == second
