from pathlib import Path

import pytest

from rbtr_cli.media.settings import DEFAULTS
from rbtr_cli.operations.damage import Damage
from rbtr_cli.operations.restore import restore_file
from tests.media.files import save


@pytest.fixture
def complete(folder, hole):
    """Restore a file, by default in `hole`. Gives the report's row."""
    save("mask.png", hole)

    def run(source, output, media=DEFAULTS, **marks):
        damage = Damage(**marks or {"mask": Path("mask.png")})
        return restore_file(Path(source), Path(output), damage, method="smooth", media=media).row

    return run


@pytest.fixture
def fill(complete):
    """As `complete`, but it must work. Gives the warnings as one text."""

    def run(*names, **options):
        row = complete(*names, **options)
        assert "error" not in row, row["error"]
        return "\n".join(row["warnings"])

    return run


@pytest.fixture
def refusal(complete):
    def run(source, output="refused.tif"):
        error = complete(source, output)["error"]
        assert "internal error" not in error and not Path(output).exists()
        return error

    return run
