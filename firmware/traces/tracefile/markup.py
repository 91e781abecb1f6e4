"""Removes the LaTeX and Markdown around the cells of a table that was copied from a report."""

from __future__ import annotations

import re

_REPLACEMENTS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\\\(\[\w*\])?(\s*%.*)?", ""),
        (r"\\(begin|end|label|cline|cmidrule|rowcolor|cellcolor)\b(\(\w*\)|\[\w*\]|\{\S*\})*", ""),
        (r"\\multirow\{\w*\}\{[^{}]*\}", ""),
        (r"\^?\{?\\(circ|degree|textdegree)\b\}?\s*", "°"),
        (r"\\(celsius|degreeCelsius)\b", " °C"),
        (r"\\(second|minute|kelvin)\b", r" \1"),
        (r"\\Delta\s*", "Δ"),
        (r"\\tau\b", "τ"),
        (r"\\[,;: ]|~|<br>", " "),
        (r"\\[a-zA-Z]+|[\\${}`]|\*\*|__", ""),
    )
]
_MERGED = re.compile(r"\\multicolumn\{(\d\d?)\}\{[^{}]*\}([^&]*)")


def without_markup(line: str) -> str:
    line = _MERGED.sub(lambda match: match[2] + "&" * (int(match[1]) - 1), line)
    for pattern, replacement in _REPLACEMENTS:
        line = pattern.sub(replacement, line)
    return line
