"""Read a translucent mark from the pictures that it lies on, and undo it.

A marked pixel is (1 − α)·scene + α·colour. Pictures here are float32 (height, width, channels), from 0 to
255. `sightings` sorts a clip's masks into marks, and `reading` reads one of them: `parts` finds its flat
parts once `chroma` has sharpened their colours, `evidence` says which of them the scene shows through,
`layout` what becomes of the rest, and `matte` gives each pixel its own blend.
`shadows` are marks without an outline.
"""
