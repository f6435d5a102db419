"""The results folder loses nothing that a run did not write."""

import json
from pathlib import Path

import pytest

from rbtr_cli.benchmark.folder import claim, write_file
from rbtr_cli.errors import RbtrError

STUDY = Path("study")


@pytest.mark.parametrize("cell", [None, "neuron.json"])
def test_a_folder_named_cells_makes_no_earlier_run(rbtr, cell):
    (STUDY / "cells").mkdir(parents=True)
    (STUDY / "index.html").write_text("mine")
    if cell:
        (STUDY / "cells" / cell).touch()
    assert "holds other files" in rbtr("benchmark decomposition --quick --out study", status=2).err
    assert (STUDY / "index.html").read_text() == "mine"


@pytest.mark.parametrize("name", ["index.html", "inputs/a.png"])
def test_a_result_is_replaced_until_somebody_changes_it(folder, name):
    for text in ("first", "second"):
        claim(STUDY)
        write_file(STUDY / name, text)
    assert (STUDY / name).read_text() == "second"
    (STUDY / name).write_text("mine")
    with pytest.raises(RbtrError, match="is kept"):
        write_file(STUDY / name, "third")
    assert (STUDY / name).read_text() == "mine"


def test_a_folder_without_a_ledger_is_known_by_its_cells(folder):
    (STUDY / "cells").mkdir(parents=True)
    (STUDY / "cells" / f"{'a' * 24}.json").touch()
    (STUDY / "holes.json").write_text(json.dumps({"suite": "holes"}, indent=1))
    (STUDY / "holes.md").write_text("a table")
    (STUDY / "index.html").write_text("mine")
    claim(STUDY)
    write_file(STUDY / "holes.md", "new")
    assert (STUDY / "holes.md").read_text() == "new"
    with pytest.raises(RbtrError, match="is kept"):
        write_file(STUDY / "index.html", "new")
