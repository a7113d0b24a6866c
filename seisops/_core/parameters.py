"""Parameters, each declared once for the checks, flow files, command line and manual."""

import inspect
import os
import pkgutil
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, fields, is_dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from seisops._core import checks
from seisops._core.checks import Array

_Class = TypeVar("_Class", bound=type)
_SLOWEST = 30  # m/s. Nothing seismic is slower, and any velocity in km/s is.


@dataclass(frozen=True)
class Stored:
    """How the value of a parameter is kept in a file.

    Parameters
    ----------
    suffix : str
        The end of the file's name, such as ``"picks.csv"``, when a command saves the value.
    read : callable
        Takes a path and returns the value.
    write : callable, optional
        Takes a path and the value. With it, a value that `Step.prepare` finds is saved.
    """

    suffix: str
    read: Callable[..., Any]
    write: Callable[..., Any] | None = None


@dataclass(frozen=True)
class Parameter:
    """The declaration of a step's parameter, to go beside its type in `typing.Annotated`.

    Parameters
    ----------
    help : str
        What the parameter means, in a sentence or two.
    unit : str
        Such as ``"Hz"``. With ``"s"``, ``"m/s"`` or ``"fraction"``, values that can only have been
        meant as milliseconds, km/s or per cent are refused.
    above, least, below : float, optional
        Bounds on the value, or on each of its numbers. Only `least` includes the bound itself.
    stored : Stored, optional
        Lets the value be given as a file.

    Examples
    --------
    >>> from typing import Annotated
    >>> Window = Annotated[float, Parameter("The length of the window.", "s", above=0)]
    """

    help: str = ""
    unit: str = ""
    _: KW_ONLY
    above: float | None = None
    least: float | None = None
    below: float | None = None
    stored: Stored | None = None


@dataclass(frozen=True)
class Declaration:
    """All that is known of one parameter of a class."""

    owner: type
    name: str
    types: tuple[Any, ...]  # the members of its union, None aside
    optional: bool  # whether it may be None
    default: Any  # MISSING if it is required
    about: Parameter

    @property
    def words(self) -> tuple[str, ...]:
        """The words that it may be."""
        return tuple(
            w for kind in self.types if get_origin(kind) is Literal for w in get_args(kind)
        )

    @property
    def effective_default(self) -> Any:
        """The default, or for None that of the function which the owner wraps. This imports it."""
        if self.default is not None or not getattr(self.owner, "wraps", None):
            return self.default
        wrapped = inspect.signature(pkgutil.resolve_name(self.owner.wraps))  # type: ignore[attr-defined]
        found = wrapped.parameters.get(self.name)
        return None if found is None or found.default is found.empty else found.default

    def is_path(self, value: Any) -> bool:
        """Whether a value names a file, rather than being the thing itself or a word."""
        takes_files = self.about.stored is not None or os.PathLike in map(_class_of, self.types)
        return takes_files and isinstance(value, str | os.PathLike) and value not in self.words

    def checked(self, value: Any) -> Any:
        """The value, if it has the declared type, bounds and unit."""
        # TOML has no null, so false switches off whatever may be None.
        if self.optional and (value is None or (value is False and bool not in self.types)):
            return None
        if self.is_path(value):
            return value
        errors = []
        for kind in self.types:
            try:
                _check_type(self.name, value, kind)
                break
            except (TypeError, ValueError) as error:
                errors.append(error)
        else:
            if len(errors) == 1:
                raise errors[0]
            raise TypeError(f"{self.name} must be {self.kind}, got {value!r}")
        about = self.about
        for number in _numbers(value) if about != Parameter(about.help) else ():
            checks.number(
                self.name, number, above=about.above, least=about.least, below=about.below
            )
            if about.unit == "m/s" and 0 < number < _SLOWEST:
                raise ValueError(f"{self.name} must be in m/s, got {number:g}")
            if about.unit == "fraction" and number >= 10:
                raise ValueError(f"{self.name} is a fraction, not per cent, got {number:g}")
        return value

    @property
    def kind(self) -> str:
        """The type, in words."""
        names = [*map(_in_words, self.types), *(["path"] if self.about.stored else [])]
        *first, last = dict.fromkeys(names)
        return f"{', '.join(first)} or {last}" if first else last


def _class_of(kind: Any) -> Any:
    return get_origin(kind) or kind


def _in_words(kind: Any) -> str:
    origin, args = _class_of(kind), get_args(kind)
    if origin is Literal:
        return ", ".join(f'"{word}"' for word in args)
    if origin is tuple and ... not in args:
        return f"({', '.join(map(_in_words, args))})"
    if origin in (tuple, list, Sequence) and args:
        return f"list of {_in_words(args[0])}"
    known = {os.PathLike: "path", Path: "path", Mapping: "table", dict: "table", Any: "any"}
    return known.get(origin) or getattr(origin, "__name__", str(kind))


def _check_type(name: str, value: Any, kind: Any) -> None:
    origin, args = _class_of(kind), get_args(kind)
    if kind is float:
        checks.number(name, value)
    elif kind is int:
        checks.count(name, value, least=-(2**63))
    elif kind is bool:
        checks.flag(name, value)
    elif origin is Literal:
        checks.choice(name, value, args)
    elif origin in (tuple, list, Sequence):
        fixed = origin is tuple and bool(args) and ... not in args
        is_list = isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)
        if not is_list or (fixed and len(value) != len(args)):
            error = ValueError if is_list else TypeError
            raise error(f"{name} must be {'' if fixed else 'a '}{_in_words(kind)}, got {value!r}")
        for i, item in enumerate(value if args else ()):
            _check_type(name, item, args[i if fixed else 0])
    elif (
        isinstance(origin, type)
        and origin not in (Any, UnionType)
        and not isinstance(value, origin)
    ):
        raise TypeError(f"{name} must be a {_in_words(kind)}, got {value!r}")


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, Real) and not isinstance(value, bool):
        yield float(value)
    elif isinstance(value, list | tuple | np.ndarray):
        for item in np.atleast_1d(value) if isinstance(value, np.ndarray) else value:
            yield from _numbers(item)


@cache
def declarations(owner: type) -> dict[str, Declaration]:
    """The parameters of a dataclass, in the order of its arguments."""
    try:
        hints = get_type_hints(owner, include_extras=True)
    except NameError:  # a class made inside a function, whose annotations are strings
        hints = {}
    found = {}
    for item in sorted(fields(owner), key=lambda item: (item.name == "by", item.kw_only)):
        if not item.init or item.name.startswith("_"):
            continue
        kind, notes = hints.get(item.name, Any), []
        if get_origin(kind) is Annotated:
            kind, *notes = get_args(kind)
        about = next((note for note in notes if isinstance(note, Parameter)), None)
        if about is None and kind not in (bool, float, int):
            kind = Any  # an undeclared field is the class's own affair
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
        default = item.default if item.default_factory is MISSING else item.default_factory()
        found[item.name] = Declaration(
            owner,
            item.name,
            tuple(member for member in members if member is not NoneType),
            NoneType in members or (default is None and kind is not Any),
            default,
            about or Parameter(),
        )
    return found


def declared(instance: Any) -> Iterator[tuple[Declaration, Any]]:
    """Each parameter of an object, with its value."""
    for item in declarations(type(instance)).values():  # type: ignore[arg-type]
        yield item, getattr(instance, item.name)


def has_parameters(kind: Any) -> bool:
    """Whether a class, such as VelocityAnalysis, can itself be built from a table of parameters."""
    return (
        isinstance(kind, type) and is_dataclass(kind) and cast(Any, kind).__dataclass_params__.init
    )


def check_parameters(instance: Any) -> None:
    """Check a frozen dataclass against its declarations."""
    for item, value in declared(instance):
        if item.checked(value) is not value:
            object.__setattr__(instance, item.name, None)


def check_seconds(instance: Any, t: Array) -> None:
    """Refuse times so far beyond the traces that they must be milliseconds."""
    longest = max(t[-1], np.ptp(t), 5.0)
    for item, value in declared(instance):
        if has_parameters(type(value)):
            check_seconds(value, t)
        for i, number in enumerate(_numbers(value) if item.about.unit == "s" else ()):
            # The end of a window may well be put some way past the end of the traces.
            if number > longest * (1 if i == 0 else 10):
                raise ValueError(
                    f"{item.name} is in seconds, got {number:g} for traces that end at {t[-1]:g} s"
                )


def documented(owner: _Class) -> _Class:
    """Write a dataclass's declarations into its docstring, and keep them out of its signature."""
    lines = ["Parameters", "----------"]
    for item in declarations(owner).values():
        unit = f", in {item.about.unit}" if item.about.unit not in ("", "fraction") else ""
        optional = ", optional" if item.default is None else (" or None" if item.optional else "")
        lines.append(f"{item.name} : {item.kind}{unit}{optional}")
        lines += textwrap.wrap(item.about.help, 92, initial_indent="    ", subsequent_indent="    ")
    if wraps := getattr(owner, "wraps", None):
        lines += ["", "See Also", "--------", f"{wraps} : The method, and the optional defaults."]
    text = inspect.cleandoc(owner.__doc__ or "")
    heading = re.search(r"\n\n[A-Z][\w ]+\n-{3,}\n|\Z", text)
    assert heading is not None
    owner.__doc__ = text[: heading.start()] + "\n\n" + "\n".join(lines) + text[heading.start() :]
    owner.__init__.__annotations__ = {}  # type: ignore[misc]
    return owner
