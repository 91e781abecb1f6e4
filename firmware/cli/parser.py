"""How a command declares its options, and how their values are read and their help is printed.

A parameter is annotated with its type and its help, as in `Annotated[float, "The mass, in g."]`.
Typer only splits the command line. Every value is read by `firmware.validation.read_value`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import typer
from typer.core import TyperCommand, TyperGroup

from firmware.cli.output import two_columns
from firmware.validation import as_option, base_type, choices, read_value, require_none

Function = TypeVar("Function", bound=Callable[..., None])
Group = Mapping[str, Any]

# Every command that has one name of a pair accepts both. The second is the older name.
_SYNONYMS = (
    ("--aid-g", "--aid-mass-g"),
    ("--bomb-ml", "--volume-ml"),
    ("--from-run", "--first"),
    ("--to-run", "--last"),
)
_UNEXPECTED = "is unexpected here; remove it, or put quotes around a value that contains spaces"
_METAVARS = {float: "N", int: "N", str: "TEXT", date: "YYYY-MM-DD", Path: "FILE"}


@dataclass(frozen=True)
class Option:
    """This replaces the plain help text where an option needs more."""

    help: str
    metavar: str = ""
    names: tuple[str, ...] = ()
    heading: str = "Options"
    kind: Any = None
    """The type of a grouped option that is not a field of the group's struct."""


class Argument(Option):
    """A value that is given by its position."""


AsJson = Annotated[bool, Option("Print one JSON object, with unrounded numbers.", "", ("--json",))]


class Commands(typer.Typer):
    def add(self, *examples: str, alias: str = "") -> Callable[[Function], Function]:
        """Add the decorated function as a command. Its first sentence is its summary."""

        def register(function: Function) -> Function:
            parameters = signature(function, eval_str=True).parameters
            kinds = {name: each.annotation for name, each in parameters.items()}
            _set_parameters(function, [_for_typer(each) for each in parameters.values()])
            cls = type("Command", (_Command,), {"kinds": kinds})
            for name in filter(None, (function.__name__.rstrip("_").replace("_", "-"), alias)):
                self.command(name, cls=cls, hidden=name == alias, **epilog(*examples))(function)
            return function

        return register

    def group(self, name: str, help: str, *examples: str, has_default: bool = True) -> Commands:
        """Add a command that has subcommands. Its default subcommand is the first one."""
        cls = _GroupWithDefault if has_default else TyperGroup
        child = Commands(cls=cls, help=help, no_args_is_help=not has_default, **epilog(*examples))
        self.add_typer(child, name=name)
        return child


def epilog(*examples: str) -> dict[str, Any]:
    """The backspace character keeps each example on its own line."""
    return {"epilog": "\n  bombcal ".join(["\b\nExamples:", *examples])}


def group(heading: str, struct: type, /, **options: str | Option) -> Group:
    """Options under one heading. Each has the type and limits of its field in `struct`."""
    fields, annotations = get_type_hints(struct, include_extras=True), {}
    for name, help in options.items():
        option = replace(_as_option(help), heading=heading)
        annotations[name] = Annotated[option.kind or fields.get(name, str), option]
    return annotations


def only(options: Group, *names: str) -> Group:
    return {name: options[name] for name in names}


def takes(*groups: Group) -> Callable[[Function], Function]:
    """Add these options to a command. It receives them in `**options`, as None if not given."""

    def extend(function: Function) -> Function:
        own = signature(function, eval_str=True).parameters.values()
        parameters = [each for each in own if each.kind is not Parameter.VAR_KEYWORD]
        parameters += [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for options in groups
            for name, annotation in options.items()
        ]
        _set_parameters(function, parameters)
        return function

    return extend


class _Command(TyperCommand):
    allow_extra_args = True  # They are reported with the other problems.
    kinds: Mapping[str, Any]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        typed = {word.partition("=")[0] for word in args}
        extra = super().parse_args(ctx, args)
        if ctx.resilient_parsing:  # The shell is completing an unfinished command.
            return extra
        found = [(repr(word), _UNEXPECTED) for word in extra[:1]]
        for each in self.params:
            label = next((name for name in each.opts if name in typed), each.opts[0])
            try:
                ctx.params[each.name] = _read(self.kinds[each.name], ctx.params[each.name])
            except ValueError as error:
                found.append((label if label[0] == "-" else str(each.metavar), str(error)))
        require_none(found)
        return []

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[str]] = {"Arguments": [], "Options": []}
        parameters: list[Any] = self.get_params(ctx)
        for each in parameters:
            heading, name = each.rich_help_panel or "Options", each.get_help_record(ctx)[0]
            if each.param_type_name == "argument":
                heading, name = "Arguments", each.metavar
            sections.setdefault(heading, []).extend(two_columns(f"  {name} ", each.help, 28))
        for heading, lines in sections.items():
            if lines:
                formatter.write("\n".join(["", f"{heading}:", *lines, ""]))


class _GroupWithDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        first = args[0] if args else "-"
        if first.startswith("-") and first not in ctx.help_option_names:
            args = args if ctx.resilient_parsing else [next(iter(self.commands)), *args]
        return super().parse_args(ctx, args)


def _read(kind: Any, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_read(get_args(base_type(kind))[0], item) for item in value]
    if not isinstance(value, str):
        return value
    return Path(value) if base_type(kind) is Path else read_value(kind, value)


def _for_typer(parameter: Parameter) -> Parameter:
    option, kind = _as_option(parameter.annotation.__metadata__[-1]), parameter.annotation
    name, default = as_option(parameter.name.rstrip("_")), parameter.default
    names = option.names or next((pair for pair in _SYNONYMS if name in pair), (name,))
    settings: dict[str, Any] = {"help": option.help, "rich_help_panel": option.heading}
    typer_kind: Any = base_type(kind)
    if typer_kind is bool:
        has_opposite = default is True or get_args(kind)[0] == bool | None
        names = option.names or (f"{name}/--no-{name[2:]}" if has_opposite else name,)
    else:
        is_list = get_origin(typer_kind) is list
        item = base_type(get_args(typer_kind)[0]) if is_list else typer_kind
        if known := choices(item):
            settings["help"] += f" Choose from {', '.join(known)}."
        if default not in (None, "", Parameter.empty):
            settings["help"] += f" The default is {default}."
        settings["metavar"] = option.metavar or _METAVARS.get(item, name[2:].upper())
        settings |= {"parser": str, "case_sensitive": False}
        typer_kind = item if known else str  # Typer needs the choices to complete them.
        typer_kind = list[typer_kind] if is_list else typer_kind
    is_argument = isinstance(option, Argument)
    info = typer.Argument(**settings) if is_argument else typer.Option(*names, **settings)
    return parameter.replace(annotation=Annotated[typer_kind, info])


def _as_option(help: str | Option) -> Option:
    return Option(help) if isinstance(help, str) else help


def _set_parameters(function: Any, parameters: list[Parameter]) -> None:
    function.__signature__ = signature(function).replace(parameters=parameters)
    function.__annotations__ = {each.name: each.annotation for each in parameters}
