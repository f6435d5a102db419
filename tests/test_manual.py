"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(folder):
    (folder / "sample_data").symlink_to(ROOT / "sample_data")


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "Makefile"])
def test_commands_on_the_samples_write_their_outputs(rbtr, checkout, page):
    text = (ROOT / page).read_text(encoding="utf-8").replace("$(DAMAGED)", "sample_data/damaged")
    lines = re.findall(
        r"^(?:\t\$\(BIN\)/)?rbtr ((?:complete|decompose|compress|decompress) (?:sample_data|out)/.*)",
        text,
        re.M,
    )
    assert lines
    for words in (shlex.split(line, comments=True) for line in lines):
        rbtr(*words)
        assert Path(words[words.index("-o") + 1]).exists()


def test_the_python_example_runs(checkout):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/python-api.md").read_text(encoding="utf-8"), re.S
    )
    names = {}
    exec(example, names)
    assert names["restored"].shape == (256, 256, 3)


def test_the_tensor_examples_run():
    pytest.importorskip("tensorly")
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/lowrank.md").read_text(encoding="utf-8"), re.S
    )
    exec("".join(examples), names := {})
    assert names["filled"].shape == names["truth"].shape


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
