"""Fit the dust scorer on openly licensed pictures and drawn damage.

    apt-get install libjxl-testdata lomiri-wallpapers-16.04
    pip install -e '.[bench]' torch pywavelets
    python scripts/fit_dust_scorer.py rbtr_cli/detection/dust/scorer.npz

It takes about an hour on one core. Everything is seeded, but another processor or library version
rounds differently and gives other weights.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from dust_examples.chance import spread
from dust_examples.photographs import photographs
from dust_examples.scans import CLEAN, DARK, EITHER_WAY, LIGHT, example
from dust_examples.scenes import collage, page
from torch import nn
from torch.nn import functional

from rbtr_cli.detection.dust.features import features
from rbtr_cli.detection.dust.scorer import LAYERS, wire

SEED = 0
SIDE = 80
EXAMPLES = 64_000
EXAMPLES_PER_COLLAGE = 70
STEPS, BATCH = 50_000, 10
SETTLED = 0.85  # From this share of the steps on, the normalisations are fixed, as they are in use.
STEPS_PER_REPORT = 250
MOST_URGENT = 4.0


class Example(NamedTuple):
    scan: np.ndarray
    truth: np.ndarray
    costs: np.ndarray


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.convolutions = nn.ModuleDict(
            {
                name: nn.Conv2d(inputs, outputs, 3, stride, 1, bias=name == "leave")
                for name, (inputs, outputs, stride) in LAYERS.items()
            }
        )
        self.norms = nn.ModuleDict(
            {
                name: nn.BatchNorm2d(shape[1], momentum=0.01)
                for name, shape in LAYERS.items()
                if name != "leave"
            }
        )
        nn.init.constant_(self.convolutions["leave"].bias, -4)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return functional.pixel_shuffle(wire(inputs, self._layer, self._joined), 2)

    @staticmethod
    def _joined(fine: torch.Tensor, coarse: torch.Tensor) -> torch.Tensor:
        return fine + functional.interpolate(coarse, scale_factor=2)

    def _layer(self, name: str, values: torch.Tensor) -> torch.Tensor:
        values = self.convolutions[name](values)
        return self.norms[name](values).relu_() if name in self.norms else values

    def folded(self) -> dict[str, np.ndarray]:
        """The weights as the scorer reads them, each normalisation folded into its convolution."""
        weights = {}
        for name, layer in self.convolutions.items():
            if name in self.norms:
                layer = nn.utils.fuse_conv_bn_eval(layer.eval(), self.norms[name].eval())
            weights[name] = layer.weight.permute(2, 3, 1, 0).contiguous()
            weights[f"{name}_bias"] = layer.bias
        return {name: values.detach().half().numpy() for name, values in weights.items()}


def draw_examples(rng: np.random.Generator) -> list[Example]:
    drawn = []
    while len(drawn) < EXAMPLES:
        scene, sheet = collage(rng), page(rng)
        drawn += [example(rng, sheet, SIDE, spread(rng, 0.3, 1)) for _ in range(6)]
        for _ in range(EXAMPLES_PER_COLLAGE):
            drawn.append(example(rng, scene, SIDE, spread(rng, 0.25, 0.8)))
            for _ in range(2):
                photograph = photographs()[rng.integers(len(photographs()))]
                zoom = spread(rng, 0.3, 1.1) if rng.random() < 0.87 else spread(rng, 1, 3)
                drawn.append(example(rng, photograph, SIDE, zoom))
    return [Example(scan, truth, mistake_costs(scan, truth).astype(np.float16)) for scan, truth in drawn]


def mistake_costs(scan: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """A miss leaves what stands out from its surroundings, and a false alarm removes it.

    Pixels on and beside broad damage count less, or it would drown the specks.
    """
    grey = cv2.cvtColor(scan, cv2.COLOR_RGB2GRAY)
    contrast = cv2.absdiff(grey, cv2.medianBlur(grey, 5)).astype(np.float32)
    damaged = (truth != CLEAN).astype(np.float32)
    near = cv2.dilate(damaged, np.ones((3, 3), np.uint8)) > 0
    breadth = cv2.blur(damaged, (13, 13))
    worth = (1.1 + 1.5 * calm(grey, damaged)) / (1 + 3 * breadth)
    return (1 + contrast / 12) * np.where(near, worth, 1) * (truth != EITHER_WAY)


def calm(grey: np.ndarray, damaged: np.ndarray) -> np.ndarray:
    """From 1 on plain ground, where damage glares and a fill is exact, to 0 in a busy scene."""
    relief = cv2.morphologyEx(cv2.blur(grey, (3, 3)), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    clear = 1 - cv2.dilate(damaged, np.ones((5, 5), np.uint8))
    busy = (cv2.blur(relief * clear, (25, 25)) + 0.05) / (cv2.blur(clear, (25, 25)) + 0.005)
    return 1 / (1 + (busy / 9) ** 2)


def batch(rng: np.random.Generator, examples: list[Example]) -> list[torch.Tensor]:
    """Inputs, targets and the cost of a mistake at each pixel."""
    inputs, targets, costs = [], [], []
    for drawn in examples:
        turns, flip = rng.integers(4), rng.choice([-1, 1])
        scan, truth, cost = (np.ascontiguousarray(np.rot90(part[::flip], turns)) for part in drawn)
        inputs.append(features(scan.astype(np.float32) / 255)[1:-1, 1:-1])
        targets.append([truth == LIGHT, truth == DARK])
        costs.append([cost])
    tensors = [torch.from_numpy(np.array(part, np.float32)) for part in (inputs, targets, costs)]
    return [tensors[0].permute(0, 3, 1, 2), *tensors[1:]]


def false_alarms(scores: torch.Tensor, targets: torch.Tensor, costs: torch.Tensor) -> np.ndarray:
    """For each example, the cost of the pixels far from any damage that are, or nearly are, marked."""
    damaged = targets.numpy().max(axis=1)
    far = np.array([cv2.dilate(plane, np.ones((5, 5), np.uint8)) == 0 for plane in damaged])
    return (costs.numpy()[:, 0] * far * (scores.numpy().max(axis=1) > -1)).sum(axis=(1, 2))


def orthogonalised(matrices: torch.Tensor) -> torch.Tensor:
    """Newton-Schulz steps that bring all singular values near 1, as in the Muon optimiser."""
    matrices = matrices / (matrices.norm() + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.T
        matrices = 3.4445 * matrices + (2.0315 * gram @ gram - 4.775 * gram) @ matrices
    return matrices


class Fit:
    """A network, and all else that its fitting needs to go on."""

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self.rng, self.steps_done = rng, 0
        self.network = network = Network().to(memory_format=torch.channels_last)
        self.kernels = [network.convolutions[name].weight for name in network.norms]
        self.momenta = [torch.zeros_like(kernel) for kernel in self.kernels]
        self.adam = torch.optim.Adam(
            [*network.norms.parameters(), *network.convolutions["leave"].parameters()]
        )
        # Most scenes are easy, so those that last raised false alarms come up more often.
        self.urgency = np.full(count, MOST_URGENT)

    def step(self, examples: list[Example]) -> float:
        share = self.steps_done / STEPS
        pace = min((self.steps_done + 1) / 50, 1, 1.25 * (1 - share))
        chosen = self.rng.choice(len(examples), BATCH, p=self.urgency / self.urgency.sum())
        inputs, targets, costs = batch(self.rng, [examples[index] for index in chosen])
        scores = self.network.train(share < SETTLED)(inputs)
        alarms = false_alarms(scores.detach(), targets, costs)
        self.urgency[chosen] = np.minimum(1 + alarms / 9, MOST_URGENT)
        loss = functional.binary_cross_entropy_with_logits(scores, targets, costs)
        self.network.zero_grad()
        loss.backward()
        self.adam.param_groups[0]["lr"] = 0.004 * pace
        self.adam.step()
        with torch.no_grad():
            for kernel, momentum in zip(self.kernels, self.momenta, strict=True):
                momentum.mul_(0.93).add_(kernel.grad)
                direction = orthogonalised((kernel.grad + 0.93 * momentum).flatten(1))
                kernel.mul_(1 - 0.0003 * pace).sub_(direction.view(kernel.shape), alpha=0.01 * pace)
        self.steps_done += 1
        return loss.item()


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the dust scorer.")
    parser.add_argument("output", type=Path)
    parser.add_argument("--checkpoint", type=Path, help="save progress here, and resume from it")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(SEED)
    rng, checkpoint = np.random.default_rng(SEED), arguments.checkpoint
    examples = draw_examples(rng)
    resume = checkpoint and checkpoint.exists()
    fit = torch.load(checkpoint, weights_only=False) if resume else Fit(rng, len(examples))
    while fit.steps_done < STEPS:
        loss = np.mean([fit.step(examples) for _ in range(STEPS_PER_REPORT)])
        print(f"step {fit.steps_done} of {STEPS}: loss {loss:.4f}, {time.process_time():.0f} s", flush=True)
        if checkpoint:
            torch.save(fit, checkpoint.with_suffix(".partial"))
            checkpoint.with_suffix(".partial").replace(checkpoint)
    np.savez_compressed(arguments.output, **fit.network.folded())


if __name__ == "__main__":
    main()
