"""Command-line options made from the declarations of steps."""

import inspect
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin

import typer

if TYPE_CHECKING:
    from seisops._core import Declaration
    from seisops.cli._context import Context

_UNITS = {"s": "SECONDS", "m": "METRES", "m/s": "M/S", "Hz": "HZ", "1/s": "RATE"}


def numbers(name: str, text: str | None, size: int | None = None) -> Any:
    """Numbers separated by commas, as a tuple."""
    if text is None:
        return None
    try:
        values = tuple(float(word) for word in text.split(","))
    except ValueError:
        values = ()
    if not values or len(values) != (size or len(values)):
        raise ValueError(
            f"--{name} takes {size or 'some'} numbers separated by commas, got {text!r}"
        )
    return values


def _list_type(item: "Declaration") -> Any:
    return next((k for k in item.types if get_origin(k) in (tuple, list, Sequence)), None)


def _size(kind: Any) -> int | None:
    return len(get_args(kind)) if get_origin(kind) is tuple and ... not in get_args(kind) else None


def _takes_file(item: "Declaration") -> bool:
    return item.is_path(os.devnull)


def _metavar(item: "Declaration") -> str:
    number = _UNITS.get(item.about.unit, "N" if int in item.types else "NUMBER")
    forms = ["FILE"] * _takes_file(item) + [number] * bool({int, float} & set(item.types))
    if (kind := _list_type(item)) is not None:
        sized = {2: "LOW,HIGH", 4: "F1,F2,F3,F4"} if item.about.unit != "s" else {2: "START,STOP"}
        forms.append(sized.get(_size(kind) or 0, "A,B,..."))
    return "|".join([*forms, *(item.words if len(item.words) <= 3 else ["NAME"])]) or "TEXT"


def _help(item: "Declaration", asked: bool) -> str:
    from seisops.flow import describe

    text = item.about.help
    if len(item.words) > 3:
        text += f" One of {', '.join(item.words)}."
    if _list_type(item) is not None and item.about.unit:
        text += f" In {item.about.unit}."
    # A wrapped function's default takes an import to find, so only when help is asked for.
    default = item.effective_default if asked else item.default
    if isinstance(default, str | float | int | tuple) and not isinstance(default, bool):
        text += f" By default {describe(default)}."
        text += (
            " Give inf for none."
            if float in item.types and item.default == default and item.optional
            else ""
        )
    return text


class Declared:
    """Stands for a step's parameters in a command's signature.

    With ``step: Annotated[dict, Declared(flow.FK)]`` the command gains an option for each
    parameter, and `step` holds those that the user gave, ready for ``flow.FK(**step)``. Files among
    them count as inputs. Several steps may be named, if the command builds one of them.

    `only` and `skip` choose parameters, `rename` maps a parameter to its option, and `panel` heads
    them in the help. Without `defaults` the help gives none, as suits a step that is left out
    unless asked for.
    """

    def __init__(
        self,
        *kinds: type,
        only: Sequence[str] | None = None,
        skip: Sequence[str] = ("by",),
        rename: Mapping[str, str] | None = None,
        defaults: bool = True,
        panel: str | None = None,
    ) -> None:
        from seisops._core import declarations

        self._defaults, self._panel, self._several = defaults, panel, len(kinds) > 1
        self._options: dict[str, list[Declaration]] = {}
        for item in (item for kind in kinds for item in declarations(kind).values()):
            if item.name in only if only is not None else item.name not in skip:
                self._options.setdefault((rename or {}).get(item.name, item.name), []).append(item)

    def parameters(self, asked: bool) -> list[inspect.Parameter]:
        """The options, for typer. `asked` says whether their help will be shown."""
        found = []
        for name, items in self._options.items():
            item, flag = items[0], f"--{name.replace('_', '-')}"
            owners: dict[str, list[str]] = {}
            for each in items:
                words = _help(each, asked) if self._defaults else each.about.help
                owners.setdefault(words, []).append(getattr(each.owner, "name", ""))
            text = " ".join(
                f"{', '.join(names)}: {words}" if self._several else words
                for words, names in owners.items()
            )
            plain = len(item.types) == 1 and item.types[0] in (bool, int, float)
            kind: Any = item.types[0] if plain and not _takes_file(item) else str
            option = typer.Option(
                flag + (f"/--no-{flag[2:]}" if kind is bool and item.default is not False else ""),
                help=text,
                metavar=None if kind is bool else _metavar(item),
                rich_help_panel=self._panel,
                show_default=False,
            )
            annotation = Annotated[kind | None, option]
            keyword = inspect.Parameter.KEYWORD_ONLY
            found.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
        return found

    def take(self, given: dict[str, Any], context: "Context") -> dict[str, Any]:
        """Remove this step's options from those given, and return them as its parameters."""
        values = {name: given.pop(name) for name in self._options}
        return {
            items[0].name: _parse(name.replace("_", "-"), items[0], values[name], context)
            for name, items in self._options.items()
            if values[name] is not None
        }


def _parse(flag: str, item: "Declaration", value: Any, context: "Context") -> Any:
    if not isinstance(value, str):
        return None if item.optional and value == float("inf") else value
    if value in item.words:
        return value
    for kind in (kind for kind in (int, float) if kind in item.types):
        try:
            return kind(value)
        except ValueError:
            continue
    if (kind := _list_type(item)) is not None and not (_takes_file(item) and Path(value).exists()):
        inner = get_args(kind)[0]
        values = numbers(flag, value, _size(kind))
        if (width := _size(inner)) is None:
            return tuple(int(v) if inner is int and v.is_integer() else v for v in values)
        if len(values) % width:
            raise ValueError(f"--{flag} takes pairs of numbers, got {len(values)} numbers")
        return [values[i : i + width] for i in range(0, len(values), width)]
    return context.load(item, Path(value)) if _takes_file(item) else value
