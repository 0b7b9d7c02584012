"""Make text from a user's file, or the file's name, safe to print or to write in a header."""

import re

NOT_ASCII = "[^ -~]"


def printable(text: str, unsafe: str = "") -> str:
    """Escape, as Python would, each character that could control a terminal or break a line.

    The regular expression `unsafe` matches any further characters that the destination cannot hold.
    """
    if unsafe:
        text = re.sub(unsafe, lambda match: "".join(map(_escape, match[0])), text)
    return (
        text if text.isprintable() else "".join(c if c.isprintable() else _escape(c) for c in text)
    )


def header_line(text: object, width: int | None = None) -> str:
    """Return `text` as one line of printable ASCII without quotes, cut to `width` characters."""
    line = printable(" ".join(str(text).split()), rf"{NOT_ASCII}|['\"\\]")
    if width is not None and len(line) > width:
        return (line[: max(width - 3, 0)] + "...")[:width]
    return line


def _escape(character: str) -> str:
    escaped = character.encode("unicode_escape").decode()
    return escaped if escaped != character else f"\\x{ord(character):02x}"
