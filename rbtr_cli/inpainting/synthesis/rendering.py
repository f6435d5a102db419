"""The last vote of the patches, which gives the hole its pixels."""

import numpy as np

from rbtr_cli.imaging.boxes import shape_of
from rbtr_cli.imaging.membrane import even_links, stretch
from rbtr_cli.imaging.resampling import blur
from rbtr_cli.inpainting.synthesis.field import Field
from rbtr_cli.inpainting.synthesis.shading import easing, mottle, shrink_for
from rbtr_cli.parallel import parallel_map

_SEAM_STIFFNESS = 0.01  # A step at the rim is levelled over about ten pixels.
_TAPER = 3
_DETAIL = 2.0  # The blur that parts detail from shading.


def rendered(field: Field, planes: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The planes over the field's box: a vote in which few patches blend, bent to meet the rim."""
    if len(planes) == 4:  # The search is over, so the fourth channel may take a slope's place.
        field.features[..., 3] = planes[3] * matrix[3, 3]
    luma = np.ascontiguousarray(field.features[..., 0])
    field.features[..., 4] = detail = luma - blur(luma, _DETAIL)
    field.features[..., 5] = np.square(detail)
    shrink = shrink_for(field.level.deepest)
    field.features[..., 6] = mottle(field.features, field.level.hidden, shrink)
    sums = field.votes(field.features, field.weights(1), _TAPER)
    means = np.moveaxis(sums[..., :7], -1, 0) / (sums[..., -1] + np.float32(1e-30))
    # Where unlike patches blend, their detail cancels in part. It gets the contrast back that each had.
    had, has = (
        blur(np.ascontiguousarray(energy), _DETAIL) + np.float32(0.1)
        for energy in (means[5], np.square(means[4]))
    )
    means[0] += (np.minimum(np.sqrt(had / has), 2) - 1) * means[4]
    fill = np.tensordot(np.linalg.pinv(matrix), means[:4], 1)
    free, shape = field.level.hidden[field.box] | (sums[..., -1] == 0), shape_of(field.box)
    steps, links = (planes[:, *field.box] - fill) * ~free, even_links(shape)
    stiffness = np.full(shape, _SEAM_STIFFNESS, np.float32)
    bends = parallel_map(
        lambda step: stretch(step[None], free, links, stiffness, 0 * step[None], 3)[0], steps
    )
    hidden, hole = field.level.hidden[field.box], field.level.hole[field.box]
    fill = np.where(hidden, fill + np.array(bends), planes[:, *field.box])
    return fill + easing(fill, hole, hidden, means[6], shrink)
