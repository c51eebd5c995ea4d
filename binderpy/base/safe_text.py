"""Users' text, made safe to show. Nothing is left out: a risky character becomes its escape."""

_CONTROLS = (*range(0x09), *range(0x0B, 0x20), *range(0x7F, 0xA0))
_SEPARATORS = (0x2028, 0x2029)  # Editors and `str.splitlines` begin a new line at them.
_REORDERING = (*range(0x202A, 0x202F), *range(0x2066, 0x206A))  # They turn what follows round.

_SPELLINGS = {code: f"\\x{code:02x}" for code in _CONTROLS}
_SPELLINGS |= {code: f"\\u{code:04x}" for code in (*_SEPARATORS, *_REORDERING)}
_JSON_SPELLINGS = {code: f"\\u{code:04x}" for code in _SPELLINGS}


def spelled_out(text: str, encoding: str = "utf-8") -> str:
    """Escapes what a terminal would obey or the encoding refuse. Tabs and newlines stay."""
    return text.translate(_SPELLINGS).encode(encoding, "backslashreplace").decode(encoding)


def one_line(text: str) -> str:
    """Escapes tabs and newlines too, so that a value cannot pass for another column or line."""
    if text.isprintable():
        return text
    return spelled_out(text).replace("\t", "\\t").replace("\n", "\\n")


def json_text(value: object, indent: int | None = None) -> str:
    """JSON that keeps letters and emoji as they are, and has JSON's escapes for what is risky."""
    import json

    text = json.dumps(value, ensure_ascii=False, indent=indent)
    return spelled_out(text.translate(_JSON_SPELLINGS))
