import numpy as np

from rbtr_cli.completion import api
from rbtr_cli.completion.solution import Completion


def test_a_solver_sees_no_missing_value_and_changes_no_known_one(monkeypatch, photo, hole):
    seen = []

    def vandal(frames, _recipe, _progress):
        for pixels, _ in frames:
            seen.append(pixels.copy())
            pixels[:] = 7
            yield Completion(pixels, 1, True, 0)

    monkeypatch.setattr(api, "complete_stream", vandal)
    result = api.complete(photo, hole).image
    assert np.array_equal(seen[0], photo * ~hole[..., None])
    assert np.array_equal(result, np.where(hole[..., None], 7, photo))
