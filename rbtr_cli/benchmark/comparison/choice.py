"""The comparison that a user asks for: methods, rates, seeds and swept parameters."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from rbtr_cli.benchmark.cells import Cell
from rbtr_cli.benchmark.comparison.plan import sampled
from rbtr_cli.benchmark.data import Sample
from rbtr_cli.benchmark.methods import PEERS, contender
from rbtr_cli.benchmark.published import beside
from rbtr_cli.benchmark.trial import PER_CHANNEL, WHOLE_PIXEL, Contender
from rbtr_cli.errors import RbtrError
from rbtr_cli.methods.baselines import BASELINES
from rbtr_cli.methods.entry import Method
from rbtr_cli.methods.parameters import Parameter, Value, assignments
from rbtr_cli.methods.table import METHODS

_OURS = tuple(name for name, method in METHODS.items() if method not in BASELINES)


@dataclass(frozen=True)
class Choice:
    """What is left empty, the suite chooses."""

    methods: Sequence[str] = ()
    rates: Sequence[float] = ()
    seeds: int | None = None
    whole_pixel: bool = False
    sweeps: Sequence[str] = ()

    def __post_init__(self) -> None:
        for rate in self.rates:
            if not 0 < rate < 1:
                raise RbtrError(f"--sample-rate is {rate:g}; give the share to keep, above 0 and below 1")
        if not self.whole_pixel and (peers := [name for name in self.methods if name in PEERS]):
            raise RbtrError(f"{peers[0]} fills only whole pixels; add --whole-pixel")

    @property
    def flags(self) -> str:
        given = {"--method": self.methods, "--sample-rate": self.rates, "--set": self.sweeps}
        given["--seeds"] = [self.seeds] if self.seeds else []
        words = [str(word) for flag, values in given.items() for value in values for word in (flag, value)]
        return shlex.join(words + ["--whole-pixel"] * self.whole_pixel)

    @property
    def sampling(self) -> str:
        return WHOLE_PIXEL if self.whole_pixel else PER_CHANNEL

    def contenders(self, usual: Sequence[str] = _OURS) -> list[Contender]:
        """A method runs with every combination of the values of those parameters that it has."""
        chosen, sweeps = [*map(contender, dict.fromkeys(self.methods or usual))], assignments(self.sweeps)
        for name in sweeps:
            if not any(_parameter(one, name) for one in chosen):
                entries = [one.method for one in chosen if isinstance(one.method, Method)]
                known = dict.fromkeys(parameter.name for entry in entries for parameter in entry.parameters)
                remedy = f"they have {', '.join(known)}" if known else "drop it"
                raise RbtrError(f"none of the methods has a parameter {name}; {remedy}")
        return [variant for one in chosen for variant in _variants(one, sweeps)]

    def cells(
        self,
        group: str,
        samples: list[Sample],
        rates: Sequence[float],
        who: Iterable[Contender] | None = None,
    ) -> list[Cell]:
        who, rates = self.contenders() if who is None else who, sorted({*(self.rates or rates)})
        cells = sampled(group, samples, self.sampling, rates, who, range(self.seeds or 1))
        return [replace(one, published=beside(one.labels)) for one in cells]


def _parameter(one: Contender, name: str) -> Parameter | None:
    return one.method.parameter(name) if isinstance(one.method, Method) else None


def _variants(one: Contender, sweeps: dict[str, str]) -> Iterator[Contender]:
    own = {
        found.name: _values(found, text) for name, text in sweeps.items() if (found := _parameter(one, name))
    }
    for values in product(*own.values()):
        given = dict(zip(own, values, strict=True))
        texts = {name: own[name][value] for name, value in given.items()}
        labels = {"parameters": " ".join(f"{name}={text}" for name, text in texts.items())}
        yield replace(one, parameters={**one.parameters, **given}, labels=labels)


def _values(parameter: Parameter, text: str) -> dict[Value, str]:
    """Each with its spelling. Commas make the sweep, so only colons join the numbers of a list."""
    try:
        return {parameter.read(part.strip()): part.strip() for part in text.split(",")}
    except RbtrError as error:
        raise RbtrError(str(error).replace("commas", "colons")) from None
