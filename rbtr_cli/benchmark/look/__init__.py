"""How a fill looks, which PSNR cannot tell: the `measures`, of which one needs a network's `features`."""
