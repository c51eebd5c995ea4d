"""What a function must be for a binder thread to call it."""

_ASYNC_CODE = 0x80 | 0x200  # CO_COROUTINE and CO_ASYNC_GENERATOR, without importing `inspect`.


def refuse_async(function: object, name: str) -> None:
    if getattr(getattr(function, "__code__", None), "co_flags", 0) & _ASYNC_CODE:
        raise TypeError(
            f"{name} is `async def`, but a binder thread runs it and nothing would await it:"
            " make it a plain `def`"
        )
