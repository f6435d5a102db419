"""What each preset spends on holes."""

from typing import NamedTuple

from rbtr_cli.options import Preset, Tune


class Effort(NamedTuple):
    side: int  # Motion is found in frames halved until their longer side is at most this.
    rounds: int  # Refinements of the motion at the finest scale.
    both_ways: bool  # Whether it is found backwards too, and the two are checked against each other.
    reach: int  # How many times the usual span of frames is searched.
    finds: float  # Sightings of a pixel that are averaged, each way in time.
    meets: tuple[Tune, ...]  # Under these, the finds from before and after are moved to meet.
    reduces: tuple[Tune, ...]  # Under these, large holes are filled as `reduction` says.
    steerings: int  # Times that the membrane is stretched again, along the edges that it shows.
    texture: Preset  # That of the picture fill, for what no frame shows.
    stroke: int  # Lasting damage that is thinner is left to patches, which are slower but better at it.
    thin_pixels: int  # But not if a frame has more of it than this.

    def shrink(self, shape: tuple[int, ...]) -> int:
        """The frame's pixels across one pixel of the scale at which motion is found."""
        shrink = 1
        while max(shape[:2]) > self.side * shrink:
            shrink *= 2
        return shrink


EFFORTS = {
    Preset.FAST: Effort(
        side=480,
        rounds=1,
        both_ways=False,
        reach=1,
        finds=0.4,
        meets=(),
        reduces=(Tune.VISUAL,),
        steerings=0,
        texture=Preset.FAST,
        stroke=5,
        thin_pixels=2000,
    ),
    Preset.BALANCED: Effort(
        side=960,
        rounds=3,
        both_ways=False,
        reach=1,
        finds=2,
        meets=(Tune.PSNR,),
        reduces=(Tune.VISUAL,),
        steerings=2,
        texture=Preset.FAST,
        stroke=7,
        thin_pixels=8000,
    ),
    Preset.BEST: Effort(
        side=1920,
        rounds=6,
        both_ways=True,
        reach=3,
        finds=2,
        meets=(Tune.PSNR, Tune.VISUAL),
        reduces=(),
        steerings=3,
        texture=Preset.BEST,
        stroke=9,
        thin_pixels=50_000,
    ),
}
