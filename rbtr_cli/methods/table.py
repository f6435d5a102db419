"""Every completion method. The command, its help, the API, the benchmark and the tests read this table."""

from collections.abc import Callable
from typing import Any

from rbtr_cli.errors import RbtrError
from rbtr_cli.methods.baselines import BASELINES
from rbtr_cli.methods.entry import Method, Scope, Size
from rbtr_cli.methods.parameters import Parameter
from rbtr_cli.methods.users import from_file, from_function
from rbtr_cli.options import Preset, Tune, TvOptions

_PAPER = "Luo, Liu, Liu and Zhang, arXiv 2501.04948"
_TV = TvOptions()


def _tile_memory(size: Size) -> int:
    """Sixty floats a pixel for the patches' sums and the motion, and three for each channel that waits."""
    return (238 + 12 * max(size.channels - 3, 1)) * size.pixels


RB_NONLOCAL = Method(
    name="rb-nonlocal",
    summary="Groups of like patches; texture and motion in holes",
    source="ours",
    solver="inpainting.rb_nonlocal.method:solve_nonlocal",
    scope=Scope.TILE,
    channels=(1, 3),
    memory=_tile_memory,
    parameters=(
        Parameter("preset", Preset.BALANCED.value, "time against quality", choices=tuple(map(str, Preset))),
        Parameter("tune", Tune.VISUAL.value, "the look, or the least error", choices=tuple(map(str, Tune))),
    ),
    staged=True,
    denoises=True,
    iterative=False,
)
SMOOTH = Method(
    name="smooth",
    summary="The smoothest fill, and the quickest",
    source="ours",
    solver="inpainting.smooth.method:solve_smooth",
    scope=Scope.TILE,
    channels=(1, 3),
    memory=_tile_memory,
    iterative=False,
)
RBTR_TV = Method(
    name="rbtr-tv",
    summary="The paper's model as printed: nuclear norms of the RB ring's unfoldings, and TV",
    source=_PAPER,
    solver="lowrank.rbtr_tv.admm:solve_rbtr_tv",
    for_tensors="lowrank.rbtr_tv.admm:solve_tensor",
    scope=Scope.PICTURE,
    channels=(1, 3, 4),
    # A hundred floats a pixel for TV; each unfolding adds indices, and four complex copies of both parts.
    memory=lambda size: (400 + 100 * size.modes) * size.pixels,
    parameters=(
        Parameter("alpha", None, "weights of the unfoldings: one, or one a mode; 1/N if unset", kind=tuple),
        Parameter("lambda", _TV.tv_weight, "weight of the total variation", least=0, keyword="tv_weight"),
        Parameter("beta", _TV.beta, "the three ADMM penalties"),
        Parameter("depth", None, "the paper's d: modes in an unfolding's rows; N/2 if unset", kind=int),
        Parameter("max_iterations", _TV.max_iterations, "stop after so many iterations"),
        Parameter("tolerance", _TV.tolerance, "stop at this relative change", least=0),
        Parameter(
            "settings",
            "quick",
            "our way to the minimum, or the paper's penalties, start, steps and stopping rule",
            choices=("quick", "paper"),
        ),
    ),
    bundles={"paper": {"beta": (5e-3, 0.1, 5e-3), "tolerance": 1e-5}},
)
RBTR_TV_PLUS = Method(
    name="rbtr-tv-plus",
    summary="The paper's parts, with the nuclear norm reweighted region by region",
    source="ours, after the paper",
    solver="lowrank.plus.model:solve_plus",
    scope=Scope.PICTURE,
    channels=(1, 3),
    # A dozen copies of the colours, and the weights: last round's, and the larger term's new ones twice.
    memory=lambda size: (400 if size.is_clip else 520) * size.pixels,
    parameters=(
        Parameter("max_iterations", 16, "rounds of reweighting", for_clips=11, most=10_000),
        Parameter("steps", 3, "steps of conjugate gradients in a round", most=10_000),
        Parameter(
            "smoothing",
            (25.0, 1.7),
            "ε in the first round and the last",
            for_clips=(10.0, 1.0),
            least=0.1,
            most=1e4,
        ),
        Parameter(
            "lambda",
            0.03,
            "weight of the total variation",
            for_clips=0.004,
            least=0,
            most=1e4,
            keyword="tv_weight",
        ),
        Parameter(
            "chroma", 1.7, "how far chroma is stretched against luma", for_clips=4.0, least=0.1, most=20
        ),
        Parameter(
            "adaptation", 0.6, "how far each region follows its own colours", for_clips=0.0, least=0, most=1
        ),
        Parameter("shifts", 8, "the most shifts of the ket grid", most=8),
        Parameter("motion", 7, "pixels a frame by which a region's grid may move", least=0, most=24),
        Parameter("regions", "on", "whether regions have weights of their own", choices=("on", "off")),
        Parameter("norm", "logdet", "the reweighted norm, or the paper's", choices=("logdet", "nuclear")),
        Parameter(
            "algebra",
            "rb",
            "RB entries, real channels with shared weights, or each with its own",
            choices=("rb", "real", "channels"),
        ),
    ),
    denoises=True,
)
LOW_RANK = Method(
    name="low-rank",
    summary="For tensors of any order: reweighted unfoldings, chosen by hiding a few known entries",
    source="ours",
    solver="lowrank.any_order.method:solve_low_rank",
    scope=Scope.TENSOR,
    # A dozen vectors of floats, and a product and weights for each term; there are a few to a mode.
    memory=lambda size: (70 + 20 * min(size.modes, 4)) * size.entries,
    parameters=(
        Parameter(
            "terms",
            "auto",
            "the set of terms",
            choices=("auto", "bands", "modes", "modes+slopes", "bends", "ring"),
        ),
        Parameter("rounds", 13, "rounds of reweighting for each set", most=10_000),
        Parameter("steps", 12, "steps of conjugate gradients in a round", most=10_000),
        Parameter(
            "holdout", 0.04, "the share of the known entries that is hidden to choose by", least=0, most=0.5
        ),
    ),
    denoises=True,
)

METHODS = {
    method.name: method for method in (RB_NONLOCAL, SMOOTH, RBTR_TV, RBTR_TV_PLUS, LOW_RANK, *BASELINES)
}
DEFAULT = RB_NONLOCAL
CLEANER = RBTR_TV_PLUS  # Of noisy known values, for a method of tiles.

# A name in the table, FILE.py:FUNCTION, a function of (damaged, missing), or an entry.
MethodChoice = str | Callable[..., Any] | Method


def find_method(choice: MethodChoice) -> Method:
    if isinstance(choice, Method):
        return choice
    if callable(choice):
        return from_function(choice)
    if choice in METHODS:
        return METHODS[choice]
    if ".py" in str(choice):
        return from_file(str(choice))
    raise RbtrError(f"{choice!r} is not known; use one of {', '.join(METHODS)}, or FILE.py:FUNCTION")
