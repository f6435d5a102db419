"""How frames move.

A flow is float32 (rows, columns, 2): how far across and down each cell of one frame has moved in the next.
Each estimator has `CELL`, the side of its cells, and `estimate_flow(first, second, ...)` for two grey frames.
`masked` takes them as pyramids, since a frame serves two pairs. `warping` applies the flow of any of them.

masked: the one to use. It takes no notice of holes, and carries the motion on through them.
blocks: for scattered loss, since it weighs pixels by degrees. With `masked`, lost blocks come out 8 dB worse.
dis: for frames with unmarked dirt. With `masked`, the search for dirt gains 2 dB less.
template: no flow, but the shift of one crop. It serves a speck, around which little of a frame is decoded.
"""
