"""Log: write to the device's log, which `amctl logcat` reads."""

from binderpy.base.records import log


class Log:
    """Each method takes a tag, a message and, optionally, an exception whose traceback follows."""

    VERBOSE = 2
    DEBUG = 3
    INFO = 4
    WARN = 5
    ERROR = 6
    ASSERT = 7

    @staticmethod
    def v(tag: str, msg: object, tr: BaseException | None = None) -> None:
        _write(Log.VERBOSE, tag, msg, tr)

    @staticmethod
    def d(tag: str, msg: object, tr: BaseException | None = None) -> None:
        _write(Log.DEBUG, tag, msg, tr)

    @staticmethod
    def i(tag: str, msg: object, tr: BaseException | None = None) -> None:
        _write(Log.INFO, tag, msg, tr)

    @staticmethod
    def w(tag: str, msg: object, tr: BaseException | None = None) -> None:
        _write(Log.WARN, tag, msg, tr)

    @staticmethod
    def e(tag: str, msg: object, tr: BaseException | None = None) -> None:
        _write(Log.ERROR, tag, msg, tr)

    @staticmethod
    def wtf(tag: str, msg: object, tr: BaseException | None = None) -> None:
        """Report what should never happen. As on Android, it is logged as an error."""
        _write(Log.ERROR, tag, msg, tr)

    @staticmethod
    def println(priority: int, tag: str, msg: object) -> None:
        _write(priority, tag, msg, None)

    @staticmethod
    def get_stack_trace_string(tr: BaseException | None) -> str:
        if tr is None:
            return ""
        import traceback

        return "".join(traceback.format_exception(tr))


def _write(priority: int, tag: str, msg: object, error: BaseException | None) -> None:
    text = Log.get_stack_trace_string(msg) if isinstance(msg, BaseException) else str(msg)
    if error is not None:
        text += "\n" + Log.get_stack_trace_string(error)
    log.write(priority, str(tag), text.rstrip("\n"))
