"""Each solver reaches the minimum of its model, which is written here apart from it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct, dctn, idctn

from rbtr_cli.errors import RbtrError
from rbtr_cli.imaging.differences import gradient
from rbtr_cli.imaging.pyramid import rough_fill
from rbtr_cli.lowrank.baselines.lrqc import _Factors
from rbtr_cli.lowrank.ket import Ket
from rbtr_cli.lowrank.unfolding import circular_unfolding, classical_unfolding, split_unfolding

PATIENT = {"growth": 1.02, "penalty": 1, "max_iterations": 250, "tolerance": 1e-6}
STILL = {"max_iterations": 400, "tolerance": 1e-7}


def ket(planes):
    return Ket.fit(*planes.shape[1:]).augment(np.moveaxis(planes, 0, -1))


def with_values(matrix, change):
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return (left * change(values)[..., None, :]) @ right


def total(terms, x):
    return sum(weight * np.linalg.svd(matrices(x), compute_uv=False).sum() for weight, matrices in terms)


def minimise(terms, prox, x, step):
    """Chambolle and Pock's method for Σ weight·‖matrices(x)‖* and a function that has `prox`."""
    units = np.eye(x.size).reshape(-1, *x.shape)
    maps = [np.stack([matrices(unit) for unit in units], -1) for _, matrices in terms]
    dual_step = 1 / step / np.linalg.norm(np.vstack([one.reshape(-1, x.size) for one in maps]), 2) ** 2
    duals, ahead = [0] * len(terms), x
    for _ in range(600):
        duals = [
            with_values(dual + dual_step * (one @ ahead.ravel()), lambda values, w=w: values.clip(0, w))
            for dual, one, (w, _) in zip(duals, maps, terms, strict=True)
        ]
        slope = sum(np.tensordot(dual.conj(), one, dual.ndim) for dual, one in zip(duals, maps, strict=True))
        before, x = x, prox(x - step * slope.real.reshape(x.shape), step)
        ahead = 2 * x - before
    return x


def keeping(data, missing):
    return lambda x, _: np.where(missing, x, data)


def test_silrtc_tt(solve, planes, lose):
    missing = lose(planes.shape, 0.5)
    terms = [(side / 19, lambda x, k=k: split_unfolding(ket(x), k)) for k, side in enumerate((4, 12, 3), 1)]
    best = minimise(terms, keeping(planes, missing), planes * ~missing, 50)
    result, objectives = solve("silrtc-tt", planes, missing, **PATIENT)
    assert_allclose(result, best, atol=0.2)
    assert objectives[-1] == pytest.approx(total(terms, best), 1e-4)


def test_rtrc(solve, planes, lose):
    missing, longer = lose(planes.shape, 0.5), np.array([16, 16])
    terms = [(0.5, lambda x, n=n: circular_unfolding(ket(x), n, 2)) for n in (1, 2)]
    weight = 0.4 * np.sum(((~missing).mean() * longer) ** -0.5)

    def prox(x, step):
        return x + ~missing * (planes - x).clip(-step * weight, step * weight)

    best = minimise(terms, prox, planes * ~missing, 50)
    outliers = np.abs(planes - best)[~missing]
    result, objectives = solve("rtrc", planes, missing, outlier_weight=0.4, **PATIENT)
    assert outliers.max() > 10
    assert_allclose(result, np.where(missing, best, planes), atol=0.3)
    assert objectives[-1] == pytest.approx(total(terms, best) + weight * outliers.sum(), 1e-4)


def modes(*weights):
    return [(w / sum(weights), lambda x, k=k: classical_unfolding(x, k)) for k, w in enumerate(weights)]


def fourier_slices(x):
    return np.moveaxis(np.fft.fftn(x, axes=range(2, x.ndim), norm="ortho"), (0, 1), (-2, -1))


def cosine_slices(x):
    return np.moveaxis(dct(x, norm="ortho"), -1, 0)


def differences(slices, *axes):
    return [(1 / len(axes), lambda x, axis=axis: slices(np.roll(x, -1, axis) - x)) for axis in axes]


@pytest.mark.parametrize(
    ("method", "shape", "axes", "terms"),
    [
        ("halrtc", (4, 3, 2, 5), "nnnn", modes(1, 1, 1, 1)),
        ("halrtc", (6, 7, 3), "yxc", modes(1, 1, 0.001)),
        ("tnn", (5, 4, 2, 3), "nnnn", [(1, fourier_slices)]),
        ("tnn", (8, 9), "yx", [(1, fourier_slices)]),
        ("tnn", (6, 7, 3), "yxc", [(1, lambda x: fourier_slices(x.swapaxes(1, 2)))]),
        ("t-ctv", (6, 7, 3), "yxc", differences(cosine_slices, 0, 1)),
        ("t-ctv", (4, 5, 6), "yxc", differences(fourier_slices, 0, 1, 2)),
        ("t-ctv", (4, 5, 5), "nnn", differences(fourier_slices, 0, 1, 2)),
        ("t-ctv", (3, 5, 6), "tyx", differences(lambda x: fourier_slices(np.moveaxis(x, 0, -1)), 0, 1, 2)),
    ],
)
def test_the_models_of_any_tensor(solve, planes, lose, method, shape, axes, terms):
    missing, data = lose(shape, 0.6), np.resize(planes, shape)
    data = (data - data[~missing].mean()) / data[~missing].std()
    best = minimise(terms, keeping(data, missing), data * ~missing, 0.5)
    result, objectives = solve(method, data, missing, axes, **PATIENT)
    assert_allclose(result, best, atol=0.01)
    assert objectives[-1] == pytest.approx(total(terms, best), 1e-4)


def assert_x_is_best_for(model, result, missing, weight):
    """It minimises ½‖X − model‖² + weight·TV. The length of a gradient is the nuclear norm of one column."""
    terms = [(weight, lambda x: np.moveaxis(gradient(x), 0, -1)[..., None])]
    best = minimise(
        terms, lambda x, step: np.where(missing, (x + step * model) / (1 + step), result), result, 0.3
    )
    assert_allclose(result, best, atol=0.1)
    return total(terms, result)


def test_mf_tttv(solve, planes, lose):
    missing = lose(planes.shape, 0.6)
    result, objectives = solve("mf-tttv", planes, missing, cutoff=0.05, tv_weight=2, **STILL)
    first, model, misfit = rough_fill(planes * ~missing, missing), np.zeros(planes.size), 0
    for k, alpha in enumerate(np.array([4, 12, 3]) / 19, 1):
        index = split_unfolding(ket(np.arange(planes.size).reshape(planes.shape)), k)
        values = np.linalg.svd(first.take(index), compute_uv=False)
        kept = (values > 0.05 * values[0]) | (np.arange(len(values)) < 2)
        nearest = with_values(result.take(index).astype(float), kept.__mul__)
        model[index] += alpha * nearest
        misfit += alpha / 2 * np.square(result.take(index) - nearest).sum()
    variation = assert_x_is_best_for(model.reshape(planes.shape), result, missing, 2)
    assert objectives[-1] == pytest.approx(misfit + variation, 1e-3)


def test_tvtrc_whose_ring_is_a_matrix_of_rank_2(solve, planes, lose):
    missing = lose(planes[:1].shape, 0.6)
    result, objectives = solve("tvtrc", planes[:1], missing, rank=2, plane_rank=1, tv_weight=2, **STILL)
    model = with_values(result.astype(float), lambda values: values * (np.arange(8) < 2))
    variation = assert_x_is_best_for(model, result, missing, 2)
    assert objectives[-1] == pytest.approx(np.square(result - model).sum() / 2 + variation, 1e-3)


def complex_form(parts):
    a, b = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]
    return np.block([[a, b], [-b.conj(), a.conj()]])


def quaternion_parts(matrix):
    a, b = np.hsplit(matrix[: len(matrix) // 2], 2)
    return np.stack([a.real, a.imag, b.real, b.imag])


def test_lrqc_without_smoothing_shrinks_quaternion_singular_values(solve, planes, lose):
    missing = lose(planes.shape, 0.6)
    result, _ = solve("lrqc", planes, missing, tv_weight=0, sigma=40, **STILL)
    shrunk = with_values(
        complex_form([0 * result[0, 0], *result[:, 0]]), lambda values: (values - 40).clip(0)
    )
    assert_allclose(result[missing], quaternion_parts(shrunk)[1:, None][missing], atol=0.05)


def test_the_factors_of_lrqc_come_to_rest_where_its_objective_is_flat(planes):
    x = np.stack([0 * planes[0, 0], *planes[:, 0]], -1)[:, :6].astype("f4")
    factors = _Factors(x, rank=2, tv_weight=30, knee=2, sigma=20)
    for _ in range(1500):
        factors.refit(x)

    def objective(both):
        a, b = np.split(both, [8])
        misfit = (
            complex_form(x.transpose(2, 0, 1))
            - complex_form(a.transpose(2, 0, 1)) @ complex_form(b.transpose(2, 0, 1)).conj().T
        )
        slopes = np.linalg.norm(np.concatenate([np.diff(a, axis=0), np.diff(b, axis=0)]), axis=-1)
        assert slopes.min() < 2 < slopes.max()
        huber = np.where(slopes < 2, slopes**2 / 4, slopes - 1)
        return np.linalg.norm(misfit) ** 2 / 4 + 30 * huber.sum() + 10 * np.square(both).sum()

    both = np.concatenate([factors.a, factors.b], dtype=float)
    nudges = 1e-4 * np.eye(both.size).reshape(-1, *both.shape)
    assert max(abs(objective(both + nudge) - objective(both - nudge)) / 2e-4 for nudge in nudges) < 0.2
    assert factors.value(x) == pytest.approx(objective(both), 1e-4)


def test_qtt_srtd_takes_the_steps_of_a_literal_admm(solve, planes, lose):
    missing = lose(planes.shape, 0.5)
    x = np.concatenate([0 * planes[:1], rough_fill(planes * ~missing, missing)])[:, 0]
    free, numbers = (
        np.concatenate([missing[:1] & False, missing])[:, 0],
        ket(np.arange(64).reshape(1, 1, 8, 8)),
    )

    def weighted(v, threshold, k):
        index, z, epsilon = split_unfolding(numbers, k), np.empty((4, 64)), 20 * 16**0.5
        matrix = complex_form(v.reshape(4, 64)[:, index])
        z[:, index] = quaternion_parts(
            with_values(matrix, lambda s: (s - threshold * epsilon / (s + epsilon)).clip(0))
        )
        return z.reshape(v.shape)

    def sparse(v, threshold):
        spectrum = dctn(v, axes=(1, 2), norm="ortho")
        spectrum *= (1 - threshold / 64**0.25 / np.linalg.norm(spectrum, axis=0)).clip(0)
        return idctn(spectrum, axes=(1, 2), norm="ortho")

    threshold, z, u = np.linalg.norm(x) / x.size**0.25 / 2, np.stack([x] * 3), 0
    for _ in range(8):
        v = 1.6 * x - 0.6 * z + u
        z = np.stack([weighted(v[0], threshold, 1), weighted(v[1], threshold, 2), sparse(v[2], threshold)])
        u, threshold = (v - z) / 1.2, threshold / 1.2
        x = np.where(free, np.average(z - u, 0, [0.5, 0.5, 0.3]), x)
    settings = {
        "epsilon": 20,
        "lambda": 0.3,
        "penalty": 2,
        "growth": 1.2,
        "max_iterations": 8,
        "tolerance": 0,
    }
    assert_allclose(solve("qtt-srtd", planes, missing, **settings)[0][:, 0], x[1:], atol=0.02)


def test_halrtc_wants_a_weight_for_each_axis(solve, lose):
    with pytest.raises(RbtrError, match="alpha has 2 values, but there are 3 axes"):
        solve("halrtc", np.ones((4, 4, 4)), lose((4, 4, 4), 0.5), "nnn", alpha=(1, 1))
