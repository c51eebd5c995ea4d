"""Checks for methods that would silently never run: a Java spelling, or an `async def`."""

_ASYNC_CODE = 0x80 | 0x200  # CO_COROUTINE and CO_ASYNC_GENERATOR, without importing `inspect`.


class SpellingChecked:
    """A base for the classes that users extend. An override with a Java name is refused."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        refuse_java_spellings(cls)


def refuse_java_spellings(cls: type) -> None:
    """Raise TypeError for an override with a Java name. Call this from `__init_subclass__`."""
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
            raise TypeError(
                f"{cls.__qualname__}.{name} would never be called:"
                f" Android's names are snake_case here, so rename it to {meant}"
            )


def refuse_async(function: object, name: str) -> None:
    """Raise TypeError if a function that a binder thread will call is `async def`."""
    if getattr(getattr(function, "__code__", None), "co_flags", 0) & _ASYNC_CODE:
        raise TypeError(
            f"{name} is `async def`, but a binder thread runs it and nothing would await it:"
            " make it a plain `def`"
        )
