"""Command-line flags made from the library's models, so that a new field is a new flag."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from lotsim.options import Choices

Command = Callable[..., None]

_METAVARS = {int: "N", float: "NUMBER", Path: "FILE"}


def flags_from(
    *models: type[Choices], without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Turn a command's `**options` into one flag for each field of the models.

    The command receives only the flags that were given, already validated by their model, so a
    mistake is reported in the same words as in Python and over HTTP.
    """

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            for model in models:
                names = (name for name in model.model_fields if name not in without)
                values = {name: arguments.pop(name, None) for name in names}
                given = {name: value for name, value in values.items() if value is not None}
                parsed = model.parse(given)
                arguments.update({name: getattr(parsed, name) for name in given})
            command(**arguments)

        own = inspect.signature(command, eval_str=True).parameters.values()
        parameters = [each for each in own if each.kind is not each.VAR_KEYWORD] + [
            _parameter(name, field, _panel(model, name))
            for model in models
            for name, field in model.model_fields.items()
            if name not in without
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _panel(model: type[Choices], name: str) -> str:
    """Flags for only some methods stand apart, so that the common ones are easy to find."""
    return model.__name__ + (" for some methods" if model.methods_of(name) else "")


def _parameter(name: str, field: FieldInfo, panel: str) -> inspect.Parameter:
    kind = field.annotation
    if type(None) in get_args(kind):
        kind = get_args(kind)[0]
    text = field.description or ""
    if get_origin(kind) is Literal:
        text += f" One of: {', '.join(map(str, get_args(kind)))}."
    if field.default is not None:
        text += f" Default: {field.default}."
    option = typer.Option(
        help=text,
        metavar=None if kind is bool else _METAVARS.get(kind, "TEXT"),  # type: ignore[arg-type]
        show_default=False,
        rich_help_panel=panel,
    )
    flag = Annotated[bool | None, option] if kind is bool else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
