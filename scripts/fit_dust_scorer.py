"""Fit the dust scorer on public-domain pictures and drawn damage.

    pip install -e '.[bench]' torch pywavelets
    python scripts/fit_dust_scorer.py rbtr_cli/detection/dust/scorer.npz

Everything is seeded, but another processor or library version rounds differently and gives other weights.
"""

import argparse
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from dust_examples.chance import spread
from dust_examples.scans import example
from dust_examples.scenes import collage, photographs
from torch import nn
from torch.nn import functional

from rbtr_cli.detection.dust.scorer import LAYERS, features, wire

SIDE = 96
BATCH = 12
EXAMPLES_PER_COLLAGE = 50
STEPS_PER_EXAMPLE = 0.7

Example = tuple[np.ndarray, np.ndarray]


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
        blocks = wire(inputs, self._layer, lambda values: functional.interpolate(values, scale_factor=2))
        return functional.pixel_shuffle(blocks, 2)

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


def draw_examples(rng: np.random.Generator, count: int) -> list[Example]:
    """Half from collages, and half from the photographs."""
    examples: list[Example] = []
    while len(examples) < count:
        scene = collage(rng)
        for _ in range(EXAMPLES_PER_COLLAGE):
            examples.append(example(rng, scene, SIDE, spread(rng, 0.25, 0.8)))
            photograph = photographs()[rng.integers(len(photographs()))]
            zoom = spread(rng, 0.35, 1.2) if rng.random() < 0.8 else spread(rng, 1, 3)
            examples.append(example(rng, photograph, SIDE, zoom))
    return examples


def mistake_costs(scan: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """A miss leaves what stands out from its surroundings, and a false alarm removes it.

    Real damage is rarer than it is here, so pixels on and beside it count less, and least where it is broad.
    """
    grey = cv2.cvtColor(scan, cv2.COLOR_RGB2GRAY)
    contrast = cv2.absdiff(grey, cv2.medianBlur(grey, 5)).astype(np.float32)
    damaged = (truth > 0).astype(np.float32)
    near = cv2.dilate(damaged, np.ones((3, 3), np.uint8)) > 0
    return (1 + contrast / 12) * np.where(near, 0.7 / (1 + 5 * cv2.blur(damaged, (13, 13))), 1)


def batch(rng: np.random.Generator, examples: list[Example]) -> list[torch.Tensor]:
    """Inputs, targets and the cost of a mistake at each pixel."""
    inputs, targets, costs = [], [], []
    for index in rng.integers(len(examples), size=BATCH):
        turns, flip = rng.integers(4), rng.choice([-1, 1])
        scan, truth = (np.ascontiguousarray(np.rot90(part[::flip], turns)) for part in examples[index])
        inputs.append(features(scan.astype(np.float32) / 255))
        targets.append([truth == 1, truth == 2])
        costs.append([mistake_costs(scan, truth)])
    tensors = [torch.from_numpy(np.array(part, np.float32)) for part in (inputs, targets, costs)]
    return [tensors[0].permute(0, 3, 1, 2), *tensors[1:]]


def orthogonalised(matrices: torch.Tensor) -> torch.Tensor:
    """Newton-Schulz steps that bring all singular values near 1, as in the Muon optimiser."""
    matrices = matrices / (matrices.norm() + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.T
        matrices = 3.4445 * matrices + (2.0315 * gram @ gram - 4.775 * gram) @ matrices
    return matrices


def fit(rng: np.random.Generator, examples: list[Example], steps: int) -> Network:
    network = Network().to(memory_format=torch.channels_last)
    kernels = [network.convolutions[name].weight for name in network.norms]
    momenta = [torch.zeros_like(kernel) for kernel in kernels]
    adam = torch.optim.Adam([*network.norms.parameters(), *network.convolutions["leave"].parameters()])
    recent = 0.0
    for step in range(steps):
        inputs, targets, costs = batch(rng, examples)
        with torch.autocast("cpu", torch.bfloat16):
            scores = network(inputs)
        loss = functional.binary_cross_entropy_with_logits(scores.float(), targets, costs)
        network.zero_grad()
        loss.backward()
        pace = min((step + 1) / 50, 1, (1 - step / steps) / 0.7)
        adam.param_groups[0]["lr"] = 0.004 * pace
        adam.step()
        with torch.no_grad():
            for kernel, momentum in zip(kernels, momenta, strict=True):
                momentum.mul_(0.93).add_(kernel.grad)
                direction = orthogonalised((kernel.grad + 0.93 * momentum).flatten(1))
                kernel.mul_(1 - 0.0004 * pace).sub_(direction.view(kernel.shape), alpha=0.015 * pace)
        recent += loss.item() / 500
        if step % 500 == 499:
            print(f"step {step + 1}: loss {recent:.4f} after {time.process_time():.0f} s of CPU", flush=True)
            recent = 0.0
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the dust scorer.")
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=15000)
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    examples = draw_examples(rng, int(arguments.steps / STEPS_PER_EXAMPLE))
    print(f"{len(examples)} examples after {time.process_time():.0f} s of CPU", flush=True)
    np.savez_compressed(arguments.output, **fit(rng, examples, arguments.steps).folded())


if __name__ == "__main__":
    main()
