import pytest

from rbtr_cli.benchmark.methods import BEST
from rbtr_cli.benchmark.published import published_rows
from rbtr_cli.benchmark.suites.images import summarise
from rbtr_cli.benchmark.summary.model import Aim
from rbtr_cli.benchmark.summary.reduce import mean
from rbtr_cli.benchmark.trial import PER_CHANNEL


def rows_of(sample, paper_name, psnr):
    labels = {"set": "images", "sample": sample, "paper_name": paper_name, "sampling": PER_CHANNEL}
    measured = [{"method": BEST, "rate": rate, "psnr": psnr} for rate in (0.05, 0.1, 0.15, 0.2)]
    return [labels | row for row in [*measured, *published_rows("images", paper_name)]]


def test_published_means_stand_only_beside_the_same_pictures():
    everything, papers, *_ = summarise(rows_of("a", "airplane", 20) + rows_of("b", None, 30)).all_tables()
    assert everything.body == [[BEST, *["25.00"] * 4]]
    assert papers.body[0] == [BEST, *["20.00"] * 4]
    assert ["SiLRTC-TT (published)", "18.28", "19.79", "20.97", "22.03"] in papers.body
    assert "arXiv" in papers.note and "arXiv" not in everything.note


@pytest.mark.parametrize(("psnr", "cells"), [(10, ["0 of 4", "no"]), (50, ["4 of 4", "yes"])])
def test_cells_above_the_paper_are_counted(psnr, cells):
    (line,) = summarise(rows_of("a", "airplane", psnr)).all_tables()[-1].body
    assert line[2:] == cells


def test_there_is_no_mean_if_a_picture_lacks_the_figure():
    assert mean([{"psnr": 20}, {"psnr": 30}]) == 25
    assert mean([{"psnr": 20}, {"error": "out of memory"}]) is None


@pytest.mark.parametrize(
    ("relation", "verdicts"),
    [("at least", "no yes yes"), ("above", "no no yes"), ("at most", "yes yes no"), ("under", "yes no no")],
)
def test_a_target_is_met_as_it_reads(relation, verdicts):
    assert [Aim("", value, relation, 2).cells()[-1] for value in (1, 2, 3)] == verdicts.split()
