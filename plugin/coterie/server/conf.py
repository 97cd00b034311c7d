"""neo4j.conf as Neo4j reads it: a Java properties file, in ISO 8859-1."""

import re
from pathlib import PurePath

# Every byte is a character of it, so what a user wrote in any encoding is written back unchanged.
ENCODING = "iso-8859-1"

_ENTRY = re.compile(
    r"^[ \t\f]*([^#!\s=:][^\s=:]*)[ \t\f]*[=:]?[ \t\f]*((?:\\\r\n|\\.|[^\\\r\n])*)",
    re.ASCII | re.DOTALL | re.MULTILINE,
)
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|\r?\n[ \t\f]*|(.))")
_CONTROLS = {"t": "\t", "n": "\n", "r": "\r", "f": "\f"}


def parse(text: str) -> dict[str, str]:
    return {key: _ESCAPE.sub(_unescape, value).strip(" \t") for key, value in _ENTRY.findall(text)}


def can_name(path: PurePath) -> bool:
    """Neo4j escapes a path setting once more, so even `jos\\u00e9` comes out as `jos/u00E9`."""
    text = path.as_posix()
    return text.isascii() and text.isprintable() and not set(text) & set('"\\')


def _unescape(escape: re.Match[str]) -> str:
    code, character = escape.groups("")
    return chr(int(code, 16)) if code else _CONTROLS.get(character, character)
