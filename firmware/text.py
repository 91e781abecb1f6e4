"""Makes text from users safe to display."""

import re

import msgspec

# Control characters can give commands to a terminal, and direction marks reorder the text.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str, escape: bool = False) -> str:
    """Replace unsafe characters. With `escape` they become JSON escapes, so nothing is lost."""
    return _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}" if escape else "\ufffd", text)


def is_plain_line(text: str) -> bool:
    return "\n" not in text and "\t" not in text and not _UNSAFE.search(text)


def json_text(value: object) -> str:
    return printable(msgspec.json.encode(value).decode(), escape=True)
