"""The look of --help. Typer's own shows Python's types, and cannot put a group of options first."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from rbtr_cli.batch.console import say
from rbtr_cli.methods.entry import Method
from rbtr_cli.methods.table import METHODS

_PLAIN_HEADING = "Options"
_NAME_COLUMN = 24
_WIDEST = 110
_Sections = Mapping[str, Iterable[tuple[str, str]]]


class Subcommand(TyperCommand):
    """Headings come in the order of their first options. Indented lines of a docstring are not wrapped."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [param for param in self.params if param.param_type_name == "argument"]
        return [*map(_argument_name, arguments), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _print(self.get_usage(ctx), self.help or "", {**_sections(self.get_params(ctx)), **self.appendix()})

    def appendix(self) -> _Sections:
        return {}


class OneExperiment(Subcommand):
    """A second value for an option is refused. It would silently win, where a sweep was meant."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = [] if ctx.resilient_parsing else self.make_parser(ctx).parse_args(list(args))[2]
        for param, count in Counter[Any](given).items():
            if count > 1 and not (param.multiple or param.is_flag):
                remedy = "give it once; `rbtr benchmark` compares several methods and rates"
                say("error", f"{max(param.opts, key=len)} is given {count} times; {remedy}")
                raise typer.Exit(2)
        return super().parse_args(ctx, args)


class Completing(OneExperiment):
    def appendix(self) -> _Sections:
        def described(method: Method) -> str:
            names = ", ".join(parameter.name for parameter in method.parameters)
            return f"{method.summary}. Source: {method.source}." + f" --set takes {names}." * bool(names)

        return {"Methods": [(name, described(method)) for name, method in METHODS.items()]}


class Program(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        summaries = [(name, command.get_short_help_str(_WIDEST)) for name, command in self.commands.items()]
        sections = {"Commands": summaries, **_sections(self.get_params(ctx))}
        _print(self.get_usage(ctx), self.help or "", sections)


def _sections(params: list[Any]) -> _Sections:
    sections = defaultdict(list)
    for param in params:
        if param.param_type_name == "option" and not param.hidden:
            heading = getattr(param, "rich_help_panel", None) or _PLAIN_HEADING
            sections[heading].append((_option_name(param), _meaning(param)))
    sections[_PLAIN_HEADING][:0] = [
        (_argument_name(param), _meaning(param)) for param in params if param.param_type_name == "argument"
    ]
    return sections


def _argument_name(param: Any) -> str:
    name = (param.metavar or param.name.upper()) + "..." * (param.nargs != 1)
    return name if param.required else f"[{name}]"


def _option_name(param: Any) -> str:
    names = ", ".join(sorted([*param.opts, *param.secondary_opts], key=len))
    if param.is_flag:
        return names
    choices = "|".join(one.value for one in type(param.default)) if isinstance(param.default, Enum) else ""
    return f"{names} {param.metavar or choices or param.name.upper()}"


def _meaning(param: Any) -> str:
    default = param.default if param.show_default is True else param.show_default
    if isinstance(default, Enum):
        default = default.value
    is_shown = isinstance(default, str | int | float) and not isinstance(default, bool)
    return (param.help or "") + f" Default: {default}." * is_shown


def _print(usage: str, description: str, sections: _Sections) -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console(markup=False, highlight=False, emoji=False)
    room = max(min(console.width, _WIDEST), 2 * _NAME_COLUMN)
    lines = [Text(usage, "bold")]
    for paragraph in description.split("\n\n"):
        is_verbatim = paragraph.startswith(" ")
        lines += [Text(), *map(Text, paragraph.splitlines() if is_verbatim else _wrapped(paragraph, room))]
    for heading, entries in sections.items():
        lines += [Text(), Text(heading + ":", "bold")]
        for name, meaning in entries:
            label, text = Text(f"  {name}", "cyan"), _wrapped(meaning, room - _NAME_COLUMN)
            if text and len(label) + 2 <= _NAME_COLUMN:
                label = Text.assemble(label, " " * (_NAME_COLUMN - len(label)), text.pop(0))
            lines += [label, *(Text(" " * _NAME_COLUMN + line) for line in text)]
    console.print(Text("\n").join(lines), soft_wrap=True)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_on_hyphens=False)
