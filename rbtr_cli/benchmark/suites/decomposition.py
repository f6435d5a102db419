"""RBTR-SVD and TR-SVD at the paper's tolerances."""

from functools import partial

from rbtr_cli.benchmark.cells import Cell, Outcome, Plan
from rbtr_cli.benchmark.data import DataSet, Sample
from rbtr_cli.benchmark.paper import published_rows
from rbtr_cli.lowrank.ring.decomposition import decompose
from rbtr_cli.options import RingMethod
from rbtr_cli.reports.metrics import psnr, rse

_TOLERANCES = (0.005, 0.015, 0.025, 0.05)


def plan(data: DataSet) -> Plan:
    cells = [
        Cell(
            sample.labels | {"method": method.value, "tolerance": tolerance},
            partial(_measure, sample, method, tolerance),
            (sample,),
            ("lowrank",),
        )
        for sample in data.images
        for tolerance in _TOLERANCES
        for method in RingMethod
    ]
    published = [
        sample.labels | row
        for sample in data.images
        for row in published_rows("decomposition", sample.paper_name)
    ]
    return Plan(cells, published)


def _measure(sample: Sample, method: RingMethod, tolerance: float) -> Outcome:
    clean = sample.read()
    ring = decompose(clean, tolerance=tolerance, method=method)
    result = ring.reconstruct()
    counts = {"storage": ring.storage, "storage_reals": ring.storage_reals, "ranks": list(ring.ranks)}
    return Outcome([{"psnr": psnr(clean, result), "rse": rse(clean, result), **counts}])
