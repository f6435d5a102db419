"""The entries of the methods that we compare with."""

from rbtr_cli.methods.entry import Method, Scope
from rbtr_cli.methods.parameters import Parameter, Value


def _stopping(
    limit: int, tolerance: float, clips: tuple[Value, Value] = (None, None)
) -> tuple[Parameter, ...]:
    return (
        Parameter("max_iterations", limit, "stop after so many iterations", for_clips=clips[0]),
        Parameter("tolerance", tolerance, "stop at this relative change", least=0, for_clips=clips[1]),
    )


def _schedule(penalty: float, growth: float, for_clips: float | None = None) -> tuple[Parameter, ...]:
    return (
        Parameter("penalty", penalty, "the first ADMM penalty, relative to the data", least=1e-6, most=1e6),
        Parameter(
            "growth", growth, "the penalty's factor at each step", least=1, most=10, for_clips=for_clips
        ),
    )


def _lambda(default: float, meaning: str, keyword: str, for_clips: float | None = None) -> Parameter:
    return Parameter("lambda", default, meaning, least=0, most=1e6, keyword=keyword, for_clips=for_clips)


_TV = "weight of the total variation"
_PROXIMAL = Parameter("proximal", 1e-3, "ρ: how a factor is held to its last value", least=1e-6)

SILRTC_TT = Method(
    name="silrtc-tt",
    summary="Baseline: nuclear norms of a tensor train's unfoldings",
    source="Bengua, Phien, Tuan and Do, 2017",
    solver="lowrank.baselines.silrtc_tt:solve_silrtc_tt",
    scope=Scope.PICTURE,
    # Each unfolding has a multiplier, a pull and its SVT's work.
    memory=lambda size: (50 + 14 * size.modes) * size.entries,
    parameters=(*_schedule(0.3, 1.15), *_stopping(100, 1e-3, (40, 3e-3))),
)
RTRC = Method(
    name="rtrc",
    summary="Baseline: nuclear norms of a real ring's unfoldings, and sparse outliers",
    source="Huang, Liu, Long and Zhu, 2020",
    solver="lowrank.baselines.rtrc:solve_rtrc",
    scope=Scope.PICTURE,
    # As SiLRTC-TT, with half as many unfoldings, but each is copied.
    memory=lambda size: (50 + 10 * size.modes) * size.entries,
    parameters=(
        _lambda(1.0, "weight of the outliers, as a multiple of the authors'", "outlier_weight"),
        *_schedule(0.3, 1.15, 1.2),
        *_stopping(100, 1e-3, (40, 4e-3)),
    ),
)
MF_TTTV = Method(
    name="mf-tttv",
    summary="Baseline: factors of a tensor train's unfoldings, and TV",
    source="Ding, Huang, Ji, Zhao and Yang, 2019",
    solver="lowrank.baselines.mf_tttv:solve_mf_tttv",
    scope=Scope.PICTURE,
    # TV and the ket's indices; each unfolding adds its factors and their product.
    memory=lambda size: (60 + 12 * size.modes) * size.entries,
    parameters=(
        _lambda(0.8, _TV, "tv_weight", 1.0),
        Parameter("cutoff", 0.005, "a rank counts the first fill's σ/σ₁ above this", least=0, most=1),
        Parameter("max_rank", 128, "the highest rank of an unfolding", least=2),
        _PROXIMAL,
        *_stopping(150, 3e-4, (60, 1e-3)),
    ),
)
TVTRC = Method(
    name="tvtrc",
    summary="Baseline: a real ring of fixed ranks, and TV",
    source="our reconstruction of He, Yuan and Yokoya, 2019",
    solver="lowrank.baselines.tvtrc:solve_tvtrc",
    scope=Scope.PICTURE,
    # Ten singles an entry for X, the ring and TV; nine a pixel for two joined cores.
    memory=lambda size: 40 * (size.entries + size.pixels),
    parameters=(
        _lambda(1.5, _TV, "tv_weight", 0.4),
        Parameter("rank", 25, "links the cores of the rows and of the columns", most=256, for_clips=55),
        Parameter("plane_rank", 3, "links the planes' core to the other two", most=16, for_clips=4),
        _PROXIMAL,
        *_stopping(200, 3e-4, (120, 6e-4)),
    ),
)
LRQC = Method(
    name="lrqc",
    summary="Baseline: each frame as a product of two smooth quaternion matrices",
    source="our reconstruction, probably of Mathematics 11:2144, 2023",
    solver="lowrank.baselines.lrqc:solve_lrqc",
    scope=Scope.PICTURE,
    channels=(1, 3, 4),
    # Ten quaternions a pixel: X, its past, the start, and a frame's adjoint and product.
    memory=lambda size: 170 * size.pixels,
    parameters=(
        Parameter("rank", 60, "columns of each factor"),
        _lambda(120.0, "weight of the factors' differences", "tv_weight"),
        Parameter("knee", 1.0, "smaller differences cost their square", least=1e-3, most=1e6),
        Parameter("sigma", 7.0, "weight of the factors' squares", least=1e-3, most=1e6),
        *_stopping(200, 4e-4, (80, 1e-3)),
    ),
)
QTT_SRTD = Method(
    name="qtt-srtd",
    summary="Baseline: weighted nuclear norms of a quaternion train, and a sparse DCT",
    source="our reconstruction of Miao, Kou, Yang and Cheng, 2024",
    solver="lowrank.baselines.qtt_srtd:solve_qtt_srtd",
    scope=Scope.PICTURE,
    channels=(1, 3, 4),
    # Seven quaternions a pixel for each of about five terms, on as many threads.
    memory=lambda size: 600 * size.pixels,
    parameters=(
        _lambda(0.3, "weight of the DCT's moduli", "sparse_weight"),
        Parameter("epsilon", 20.0, "grey levels at which a weight is halved", least=1e-3, most=1e6),
        Parameter("max_columns", 256, "leave out the unfoldings that have more columns"),
        *_schedule(0.7, 1.18),
        *_stopping(100, 2e-3),
    ),
)
HALRTC = Method(
    name="halrtc",
    summary="Baseline for any tensor: nuclear norms of the unfoldings along each axis",
    source="Liu, Musialski, Wonka and Ye, 2013",
    solver="lowrank.baselines.halrtc:solve_halrtc",
    scope=Scope.TENSOR,
    # Five singles an entry for each of up to four axes, and the result.
    memory=lambda size: 90 * size.entries,
    parameters=(
        Parameter("alpha", None, "a weight for each axis; 1 if unset, and 0.001 for colour", kind=tuple),
        *_schedule(0.03, 1.1),
        *_stopping(300, 3e-4),
    ),
)
TNN = Method(
    name="tnn",
    summary="Baseline for any tensor: nuclear norms of its Fourier transform's slices",
    source="Zhang and Aeron, 2017",
    solver="lowrank.baselines.tnn:solve_tnn",
    scope=Scope.TENSOR,
    # One term, its spectrum twice, and the result in doubles.
    memory=lambda size: 56 * size.entries,
    parameters=(*_schedule(0.05, 1.1), *_stopping(300, 3e-4)),
)
T_CTV = Method(
    name="t-ctv",
    summary="Baseline for any tensor: TNN of its differences",
    source="Wang, Peng, Qin, Wang and Meng, 2023",
    solver="lowrank.baselines.t_ctv:solve_t_ctv",
    scope=Scope.TENSOR,
    # As TNN, with a multiplier for each direction, and X's spectrum.
    memory=lambda size: 90 * size.entries,
    parameters=(*_schedule(0.1, 1.12), *_stopping(300, 1e-3)),
)

BASELINES = (SILRTC_TT, RTRC, MF_TTTV, TVTRC, LRQC, QTT_SRTD, HALRTC, TNN, T_CTV)
