"""Help for methods that were ported from Java: their spelling, their overloads, and `async`."""

from collections.abc import Callable
from types import FunctionType
from typing import NoReturn
from weakref import WeakSet

_ASYNC_CODE = 0x80 | 0x200  # CO_COROUTINE and CO_ASYNC_GENERATOR, without importing `inspect`.
_METHOD_TYPES = FunctionType, staticmethod, classmethod

_hinted: WeakSet[type] = WeakSet()


class SpellingChecked:
    """A base for the classes that users extend. An override with a Java name is refused."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        refuse_java_spellings(cls)


class JavaSpelling:
    """Stands under a method's Java name. Unlike `__getattr__`, it slows no other attribute."""

    def __init__(self, java_name: str, name: str) -> None:
        self._java_name, self._name = java_name, name

    def __get__(self, instance: object, owner: type) -> NoReturn:
        raise AttributeError(
            f"{owner.__name__} has no {self._java_name}:"
            f" Android's names are snake_case here, so call {self._name}"
        )


def hint_java_spellings(cls: type) -> None:
    """Make a call by its Java name, of any method of this class, name the method to call."""
    for each in cls.__mro__:
        if each not in _hinted and (each is cls or each.__module__.startswith("binderpy.")):
            _hinted.add(each)
            for name, value in list(vars(each).items()):
                if "_" in name and name[0] != "_" and isinstance(value, _METHOD_TYPES):
                    first, *rest = name.split("_")
                    java_name = first + "".join(map(str.capitalize, rest))
                    if java_name != first and not any(java_name in vars(c) for c in each.__mro__):
                        setattr(each, java_name, JavaSpelling(java_name, name))


def refuse_java_spellings(cls: type) -> None:
    """Raise TypeError for an override with a Java name. Call this from `__init_subclass__`."""
    if cls.__module__.startswith("binderpy.") and not cls.__name__.startswith("_"):
        hint_java_spellings(cls)
        return
    suspects = [name for name in vars(cls) if name[0].islower() and not name.islower()]
    if not suspects:
        return
    inherited = {
        name.replace("_", ""): name
        for base in cls.__mro__[1:]
        for name in vars(base)
        if name.islower() and name[0] != "_" and callable(getattr(base, name, None))
    }
    for name in suspects:
        meant = inherited.get(name.lower())
        if meant and meant not in vars(cls) and callable(getattr(cls, name)):
            raise misspelt_override(cls, name, meant)


def misspelt_override(cls: type, java_name: str, name: str) -> TypeError:
    return TypeError(
        f"{cls.__qualname__}.{java_name} would never be called:"
        f" Android's names are snake_case here, so rename it to {name}"
    )


def call_overload(method: Callable[..., object], *arguments: object) -> None:
    """Call a user's override with as many of the arguments as it takes, as Java's overloads do."""
    import inspect

    parameters = inspect.signature(method).parameters.values()
    if not any(each.kind is each.VAR_POSITIONAL for each in parameters):
        positional = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
        arguments = arguments[: len(positional)]
    method(*arguments)


def refuse_async(function: object, name: str) -> None:
    """Raise TypeError if a function that a binder thread will call is `async def`."""
    if getattr(getattr(function, "__code__", None), "co_flags", 0) & _ASYNC_CODE:
        raise TypeError(
            f"{name} is `async def`, but a binder thread runs it and nothing would await it:"
            " make it a plain `def`"
        )
