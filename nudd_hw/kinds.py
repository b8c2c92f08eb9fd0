"""Refusing arguments of the wrong kind, as read from a public function's annotations.

Only kinds are judged here. Whether a value of the right kind can be used is for the function to say.
"""

import builtins
import functools
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from decimal import Decimal
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Never, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from nudd_hw.errors import InputError, brief

Function = TypeVar("Function", bound=Callable[..., Any])


class Kind(NamedTuple):
    """What an annotation stands for: its name in a message, its name inside "a list of ...", and its test."""

    one: str
    many: str
    holds: Callable[[Any], bool]


def checked(function: Function) -> Function:
    """Make a function or a dataclass raise an InputError at once for an argument that does not fit its annotation.

    Near kinds pass: numpy's numbers and arrays, 0, 1 and None for a flag, and any iterable for a list. The items
    of an iterator are not looked at, since that would use them up.
    """
    if isinstance(function, type):
        function.__init__ = checked(function.__init__)  # type: ignore[misc]
        return function
    parameters = inspect.signature(function).parameters.values()
    positional = [each.name for each in parameters if each.kind is each.POSITIONAL_OR_KEYWORD]

    @functools.cache
    def kinds() -> dict[str, Kind]:
        """Found at the first call, when the class of a method exists."""
        names = _Names(inspect.unwrap(function).__globals__)
        return {name: _kind_of(hint) for name, hint in get_type_hints(function, localns=names).items()}

    @functools.wraps(function)
    def checking(*args: Any, **keywords: Any) -> Any:
        expected = kinds()
        for name, value in (*zip(positional, args, strict=False), *keywords.items()):
            if name in expected and not expected[name].holds(value):
                raise wrong_kind(name, value, expected[name].one)
        return function(*args, **keywords)

    return cast(Function, checking)


def wrong_kind(name: str, value: object, expected: str) -> InputError:
    """Also for the arguments whose kind no annotation can state, such as the objects of an optional library."""
    hint = " Spec(**dictionary) makes one." if isinstance(value, Mapping) and "a Spec" in expected else ""
    return InputError(f"{name} = {brief(value)} is of the wrong kind. Give {expected}.{hint}")


class _Unimported:
    """Stands for a class that a module imports only for type checkers, to start fast. It is known by its name."""


class _Names(dict[str, Any]):
    """The names in the annotations of a module."""

    def __missing__(self, name: str) -> Any:
        return getattr(builtins, name, None) or type(name, (_Unimported,), {})


def _scalar(value: Any) -> Any:
    """An array of no dimensions serves as the number in it."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _is_number(value: Any) -> bool:
    return isinstance(_scalar(value), Real | Decimal) and not isinstance(value, bool)


def _is_flag(value: Any) -> bool:
    """None counts as False. Text is refused: "no" would count as true, and some flags overwrite files."""
    return value is None or (isinstance(value, int | np.integer | np.bool_) and value in (0, 1))


def _is_list(value: Any) -> bool:
    return isinstance(_scalar(value), Iterable) and not isinstance(value, str | bytes | bytearray | Mapping)


_ANYTHING = Kind("anything", "", lambda value: True)
_TEXT = Kind("text", "texts", lambda value: isinstance(value, str))
_PATH = Kind("a path", "paths", lambda value: isinstance(value, str | os.PathLike))
_PLAIN_KINDS: dict[object, Kind] = {
    Any: _ANYTHING,
    Never: _ANYTHING,
    object: _ANYTHING,
    NoneType: Kind("None", "None", lambda value: value is None),
    bool: Kind("True or False", "flags", _is_flag),
    int: Kind("a whole number", "whole numbers", lambda value: _is_number(value) and hasattr(value, "__index__")),
    float: Kind("a number", "numbers", _is_number),
    str: _TEXT,
    Literal: _TEXT,
    os.PathLike: _PATH,
    Path: _PATH,
    np.ndarray: Kind("an array", "arrays", lambda value: isinstance(value, np.ndarray)),
    Callable: Kind("a function", "functions", callable),
    Executor: Kind(
        "a concurrent.futures.Executor, such as Dask's client.get_executor()",
        "executors",
        lambda value: isinstance(value, Executor),
    ),
}


def _kind_of(hint: Any) -> Kind:
    origin, inner = get_origin(hint) or hint, get_args(hint)
    if origin in _PLAIN_KINDS:
        return _PLAIN_KINDS[origin]
    if origin in (Union, UnionType):
        return _any_of([_kind_of(each) for each in inner])
    if origin in (Mapping, dict):
        return _mapping_of(*map(_kind_of, inner))
    if origin in (Iterable, Sequence, list, tuple):
        return _list_of(_kind_of(inner[0]))
    if not isinstance(origin, type):  # Such as a type variable.
        return _ANYTHING
    name = origin.__name__
    one = f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"
    if issubclass(origin, _Unimported):
        return Kind(one, f"{name}s", lambda value: any(base.__name__ == name for base in type(value).__mro__))
    return Kind(one, f"{name}s", lambda value: isinstance(value, origin))


def _any_of(kinds: list[Kind]) -> Kind:
    # Beside a path, text is a path too, and None is no remedy.
    unsaid = [_PLAIN_KINDS[NoneType], *([_TEXT] if _PATH in kinds else [])]
    said = [kind for kind in kinds if kind not in unsaid]
    return Kind(
        " or ".join(filter(None, [", ".join(kind.one for kind in said[:-1]), said[-1].one])),
        " or ".join(kind.many for kind in said),
        lambda value: any(kind.holds(value) for kind in kinds),
    )


def _list_of(item: Kind) -> Kind:
    def holds(value: Any) -> bool:
        # A range or an array of numbers may be too long to walk through, and its items are all alike.
        is_numeric = isinstance(value, np.ndarray) and value.ndim > 0 and value.dtype.kind != "O"
        items = value[:1] if is_numeric or isinstance(value, range) else value
        return _is_list(value) and (isinstance(value, Iterator) or all(map(item.holds, items)))

    of_items = f" of {item.many}" if item.many else ""
    return Kind(f"a list{of_items}", f"lists{of_items}", holds)


def _mapping_of(key: Kind, item: Kind) -> Kind:
    def holds(value: Any) -> bool:
        return isinstance(value, Mapping) and all(key.holds(k) and item.holds(v) for k, v in value.items())

    return Kind(f"a dictionary of {item.many} by name" if item.many else "a dictionary", "dictionaries", holds)
