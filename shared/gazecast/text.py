"""Text from outside: files as editors and spreadsheets save them, and names of any kind."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(data: bytes) -> str:
    """The name of the Unicode encoding that the first bytes of a file point to."""
    start = data[:64]
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # Without a mark, UTF-16 shows by the zero byte in each ASCII character.
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[::2].count(0) > len(start) / 4:
        return "utf-16-be"
    return "utf-8-sig"


def plain(text: str) -> str:
    """`text` as one printable line, with any other character written as its escape."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
