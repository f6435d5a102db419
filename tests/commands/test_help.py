"""What --help shows, and completion in a shell."""

import re
import shlex

import pytest
import typer.main
from typer.testing import CliRunner

from rbtr_cli.commands.app import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_names_every_flag_and_no_python_type(rbtr, name):
    shown = rbtr(f"{name} --help").out
    assert not re.search(r"<\w+|BOOL|\[default|Default: (\(|None|False)", shown)
    flags = {flag for param in COMMANDS[name].params for flag in param.opts} if name else {"--version"}
    assert {flag for flag in flags if flag[0] == "-"} <= set(re.findall(r"-[a-z-]+", shown))


def test_complete_leads_with_what_is_missing_and_four_examples_that_are_right_calls(rbtr):
    shown = rbtr("complete --help").out
    assert re.findall(r"^\w.*:$", shown, re.MULTILINE)[0] == "What is missing:"
    assert "--box X,Y,W,H[@A:B]" in shown and "Default: 0.3." in shown and "fast|balanced|best" in shown
    examples = re.findall(r"^ +rbtr (complete .*)", shown, re.MULTILINE)
    assert len(examples) == 4
    for example in examples:
        assert "no such file" in rbtr("", *shlex.split(example), status=1).err


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("compl", "complete"),
        ("complete --bo", "--box"),
        ("complete --preset f", "fast"),
        ("complete --missing no", "nodata"),
        ("detect --format sa", "same"),
        ("compress --pix-fmt nv", "nv12"),
    ],
)
def test_a_shell_can_complete_commands_flags_and_values(rbtr, typed, offered):
    assert "--install-completion" in rbtr("--help").out
    asked = {
        "_RBTR_COMPLETE": "complete_bash",
        "COMP_WORDS": f"rbtr {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert CliRunner().invoke(app, env=asked, prog_name="rbtr").stdout.split() == [offered]
