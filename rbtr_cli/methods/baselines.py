"""The entries of the methods that we compare with."""

from rbtr_cli.methods.entry import Method

BASELINES: tuple[Method, ...] = ()
