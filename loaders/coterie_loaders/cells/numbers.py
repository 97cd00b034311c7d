"""Numbers as people write them: `1234.5`, `1,234.5`, `1.234,5` and `1 234,5`."""

import re

INT64 = range(-(2**63), 2**63)


def _pattern(decimal: str, group: str) -> str:
    """A leading zero marks a code, such as a postcode, and so is no number."""
    whole = f"(0|[1-9][0-9]*|[1-9][0-9]{{0,2}}([{group} \u00a0\u202f'’][0-9]{{3}})+)"
    return f"^[-+−]?({whole}([{decimal}][0-9]*)?|[{decimal}][0-9]+)([eE][-+]?[0-9]{{1,3}})?$"


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark
EITHER = "|".join(PATTERNS.values())
PLAIN = r"^-?((0|[1-9][0-9]{0,14})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,2})?$"
NUMPY_SCALAR = r"^(?i:np\.(?:u?int|float|str_)[0-9]*)\('?([^()']*)'?\)$"  # as NumPy 2 prints one
_COMPILED = {decimal: re.compile(pattern) for decimal, pattern in PATTERNS.items()}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", ", \u00a0\u202f'’"),
    ",": str.maketrans("−,", "-.", ". \u00a0\u202f'’"),
}


def is_number(text: str) -> bool:
    return any(pattern.match(text) for pattern in _COMPILED.values())


def unwrapped(text: str) -> str:
    return re.sub(NUMPY_SCALAR, r"\1", text) if text[:3].lower() == "np." else text


def parse_number(text: str, decimal: str = ".") -> int | float:
    """Raises ValueError for what is no number, and for an integer too long for 64 bits."""
    text = unwrapped(text)
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return float(text)
    if not _COMPILED[decimal].match(text):
        raise ValueError(text)
    text = text.translate(_TO_PYTHON[decimal])
    return parse_integer(text) if text.lstrip("+-").isdigit() else float(text)


def parse_integer(text: str) -> int:
    if "_" in text or (value := int(text)) not in INT64:
        raise ValueError(text)
    return value
