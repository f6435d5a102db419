"""The manual keeps up with the program."""

import re
import shlex
from pathlib import Path

import typer.main

from rbtr_cli.commands.app import app

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = typer.main.get_command(app).commands


def test_every_flag_is_in_the_manual():
    manual = set(re.findall(r"--[a-z-]+", (DOCS / "command-line.md").read_text(encoding="utf-8")))
    for name in ("complete", "detect", "track", "decompose", "compress", "decompress", "score", "benchmark"):
        assert {
            flag for option in COMMANDS[name].params for flag in option.opts if flag[:2] == "--"
        } <= manual


def test_every_recipe_is_a_right_call(rbtr):
    lines = re.findall(r"^rbtr .*", (DOCS / "recipes.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert lines
    for line in lines:
        if "--scheduler" not in line:
            words = shlex.split(line, comments=True)[1:]
            assert "no such file" in rbtr("", *words, status=2 if words[0] == "paint" else 1).err
