"""Fit the judge of the `motion` tracker on drawn clips.

    apt-get install libjxl-testdata lomiri-wallpapers-16.04
    pip install -e '.[bench]' torch pywavelets
    python scripts/fit_track_judge.py rbtr_cli/tracking/following/judge.npz

The judge's verdicts feed its next cues, so it learns from clips that it has followed, mistakes and all.
It takes about nine minutes on one core. Everything is seeded, but another processor or library version
rounds differently and gives other weights. The shipped ones had the four sample photographs among their
textures, in place of the wallpapers.
"""

import argparse
import copy
import time
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
import torch
from numpy.random import Generator
from threadpoolctl import threadpool_limits
from torch import nn
from torch.nn import functional
from track_examples.clips import clip

from rbtr_cli.imaging.boxes import bounding_box
from rbtr_cli.tracking.following import judge
from rbtr_cli.tracking.following.follower import Follower, Sighting, sighting_in_box
from rbtr_cli.tracking.following.window import CELLS, SIDE, Picture, Window

BATCH = 8
STEPS_A_CLIP = 20
LONGEST = 34  # Frames of a clip.
GUIDED = 20  # In so many clips at first, the truth steadies the judge.
LEVELS = 40  # Cues are kept as bytes, in steps of 1 / LEVELS.
SLIPS = 0.04  # The share of steps in which a part of the thing is dropped, to be won back.
MISS_COST = 2  # For a removal, a missed pixel is worse than one too many.


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict(
            {name: nn.Conv2d(i, o, 3, stride, 1) for name, (i, o, stride) in judge.LAYERS.items()}
        )
        for layer in self.layers.values():
            nn.init.kaiming_normal_(layer.weight, a=1)

    def forward(self, cues: torch.Tensor) -> torch.Tensor:
        def layer(name: str, values: torch.Tensor) -> torch.Tensor:
            values = self.layers[name](values)
            return values if name == "leave" else values.relu_()

        return judge.wire(
            cues, layer, lambda fine, coarse: fine + functional.interpolate(coarse, scale_factor=2)
        )

    def arrays(self) -> dict[str, np.ndarray]:
        stored = {}
        for name, layer in self.layers.items():
            stored[name] = layer.weight.detach().permute(2, 3, 1, 0).numpy()
            stored[f"{name}_bias"] = layer.bias.detach().numpy()
        return stored


class Examples:
    """The steps of the tracker, each as its cues and then the truth."""

    def __init__(self, most: int) -> None:
        self.kept, self.count = np.zeros((most, judge.GRID, judge.GRID, judge.CUES + 1), np.int8), 0

    def add(self, cues: Sequence[np.ndarray], truth: np.ndarray) -> None:
        self.kept[self.count] = np.rint(np.clip(judge.stacked([*cues, truth]) * LEVELS, -127, 127))
        self.count += 1

    def batch(self, rng: Generator) -> tuple[torch.Tensor, torch.Tensor]:
        # Late ones are drawn more often, since early ones have had their turns.
        chosen = torch.from_numpy(self.kept[(self.count * rng.random(BATCH) ** 0.5).astype(int)])
        chosen = chosen.flip([axis for axis in (1, 2) if rng.random() < 0.5])
        chosen = chosen.transpose(1, 2) if rng.random() < 0.5 else chosen
        cues, truth = (part.contiguous().permute(0, 3, 1, 2) for part in (chosen[..., :-1], chosen[..., -1:]))
        # Real footage is not drawn footage, so no cue's exact strength may matter.
        gains = torch.from_numpy(np.exp(rng.normal(0, 0.1, (BATCH, judge.CUES, 1, 1))).astype("f4") / LEVELS)
        return cues.float().mul_(gains), truth.float() / LEVELS


def follow(rng: Generator, weights: judge.Weights, examples: Examples, guidance: float) -> list[float]:
    """Follow one new clip. Returns each frame's intersection over union."""
    frames, truth = clip(rng, int(rng.integers(8, LONGEST))), np.zeros(0)

    def recording(cues: Sequence[np.ndarray], window: Window) -> np.ndarray:
        examples.add(cues, wanted := window.take(truth, Window.whole(truth.shape)))
        found = (1 - guidance) * judge.chances(cues, weights) + guidance * wanted
        if rng.random() < SLIPS:
            heading = rng.uniform(0, 7)
            found *= (CELLS - SIDE / 2) @ np.array([np.cos(heading), np.sin(heading)]) < rng.uniform(
                0, SIDE / 5
            )
        return found

    (first, truth), (second, _) = head = next(frames), next(frames)
    if not (box := bounding_box(truth > 0.5)) or truth.sum() < 60:
        return []
    seen = Sighting.of(truth > 0.5)
    if rng.random() < 0.6:
        slack = rng.uniform(-0.03, 0.18, (2, 2)) * (rng.random() < 0.6)
        rough = [
            slice(max(int(s.start - a * (s.stop - s.start)), 0), int(s.stop + b * (s.stop - s.start)))
            for s, (a, b) in zip(box, slack, strict=True)
        ]
        neighbour = second if rng.random() < 0.9 else first
        seen = sighting_in_box(Picture(first), Picture(neighbour), (rough[0], rough[1]), recording)
    follower, scores = Follower(Picture(first), seen, recording), []
    for frame, truth in (head[1], *frames):
        found = follower.step(Picture(frame)).plane(truth.shape)
        scores.append((np.minimum(found, truth).sum() + 20) / (np.maximum(found, truth).sum() + 20))
        # Once it follows something else, nothing in the cues could tell it so.
        if max(scores[-4:]) < 0.35 and len(scores) > 3 and truth.sum() > 100:
            follower = Follower(Picture(frame), Sighting.of(truth), recording)
    return scores


def loss_of(scores: torch.Tensor, truth: torch.Tensor) -> torch.Tensor:
    entropy = functional.binary_cross_entropy_with_logits(scores, truth, pos_weight=torch.tensor(MISS_COST))
    found = scores.sigmoid()
    both, either = (found * truth).sum((1, 2, 3)), (found + truth - found * truth).sum((1, 2, 3))
    return entropy + 0.2 * (1 - (both + 20) / (either + 20)).mean()


class Muon(torch.optim.Optimizer):
    """Steps along the orthogonalised momentum (Jordan et al., 2024), which suits a fit of few steps."""

    def __init__(self, kernels: list[torch.Tensor], lr: float) -> None:
        super().__init__(kernels, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for kernel in group["params"]:
            momentum = (
                self.state[kernel].setdefault("momentum", torch.zeros_like(kernel)).lerp_(kernel.grad, 0.08)
            )
            ahead = kernel.grad.lerp(momentum, 0.92).flatten(1)
            squares, axes = torch.linalg.eigh((ahead @ ahead.T).double())
            scales = (squares + 1e-4 * squares[-1] + 1e-30).rsqrt()
            direction = ((axes * scales) @ axes.T).float() @ ahead
            kernel.mul_(1 - 0.03 * group["lr"]).sub_(direction.view(kernel.shape), alpha=group["lr"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path)
    parser.add_argument("--clips", type=int, default=210)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    threadpool_limits(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    rng, examples, scores = np.random.default_rng(1), Examples(arguments.clips * (LONGEST + 3)), []
    network = Network().to(memory_format=torch.channels_last)
    average = copy.deepcopy(network)
    kernels = [layer.weight for name, layer in network.layers.items() if name != "leave"]
    others = [network.layers["leave"].weight, *(layer.bias for layer in network.layers.values())]
    optimisers = Muon(kernels, 0.015), torch.optim.Adam(others, 3e-3, fused=True)
    steps = arguments.clips * STEPS_A_CLIP
    schedules = [torch.optim.lr_scheduler.LinearLR(one, 1, 0.05, steps) for one in optimisers]
    for number in range(1, arguments.clips + 1):
        scores += follow(rng, judge.pack(average.arrays()), examples, max(1 - number / GUIDED, 0))
        for _ in range(STEPS_A_CLIP if examples.count else 0):
            cues, truth = examples.batch(rng)
            network.zero_grad()
            loss_of(network(cues), truth).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1)
            for stepper in (*optimisers, *schedules):
                stepper.step()
        for mean, latest in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(latest.data, max(0.15, 3 / (number + 2)))
        if number % 15 == 0 or number == arguments.clips:
            print(f"{number} clips, {time.process_time():.0f} s: overlap {np.mean(scores):.3f}", flush=True)
            np.savez_compressed(arguments.output, **average.arrays())
            scores = []


if __name__ == "__main__":
    main()
