"""The errors that users meet. Each message names a cause and a remedy."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_UNITS = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}
_LISTED_NAMES = 10
_WORD = re.compile(r"[A-Z]?[a-z]{3,}|[A-Z]{3,}")


class CoterieError(Exception):
    """The base of every error that Coterie raises on purpose."""


class InputError(CoterieError):
    """An argument, an option or the projected data cannot be used."""


class NotFoundError(InputError):
    """A graph, index, node, property or job does not exist."""


class StaleError(CoterieError):
    """The caller asked for a fresh answer, and the graph may have changed."""


class MemoryLimitError(CoterieError):
    """The work does not fit in `memoryLimit` or in the memory budget."""


class CancelledError(CoterieError):
    """The job was cancelled, or its transaction was terminated."""


class StorageError(CoterieError):
    """What is stored is damaged, or comes from a newer release."""


class ServerError(CoterieError):
    """Neo4j or the worker cannot be reached, or cannot start."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name close to a wrong one, or else says what there is."""
    names = sorted(known)
    if not names:
        return "There are none yet."
    listed = ", ".join(f"'{each:.80}'" for each in names[:_LISTED_NAMES])
    more = f" and {len(names) - _LISTED_NAMES:,} more" if len(names) > _LISTED_NAMES else ""
    return (
        did_you_mean(name, names).strip()
        or f"There {'are' if names[1:] else 'is only'} {listed}{more}."
    )


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A space and a question, if a known name is a slip away or has this one as a word."""
    wrong, by_folded = _folded(name[:200]), {_folded(each): each for each in sorted(known)}
    close = get_close_matches(wrong, by_folded, n=1, cutoff=0.75) or [
        folded
        for folded, each in by_folded.items()
        if sorted(folded) == sorted(wrong) or wrong in map(_folded, _WORD.findall(each))
    ]
    return f" Did you mean '{by_folded[close[0]]}'?" if close else ""


def _folded(name: str) -> str:
    return name.casefold().replace("_", "")


def format_bytes(count: float) -> str:
    """A size as people write it: `1.5 GB`."""
    for unit, size in (("TB", 2**40), ("GB", 2**30), ("MB", 2**20), ("KB", 2**10)):
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return f"{count:.0f} bytes"


def parse_size(size: object) -> int:
    """Bytes, from a number or from text such as "2GB"."""
    parts = re.fullmatch(r"(\d{1,20}(?:\.\d+)?) *([KMGT]?)I?B?", str(size).strip().upper())
    if not parts or float(parts[1]) * _UNITS[parts[2]] < 1:
        raise InputError(f"{size!r:.80} is no size. Give bytes, or text such as '2GB' or '500MB'.")
    return min(int(float(parts[1]) * _UNITS[parts[2]]), 2**62)


def public_name(error: CoterieError) -> str:
    """The name of the error's nearest class in this module, under which it crosses Cypher."""
    return next(each.__name__ for each in type(error).__mro__ if each.__module__ == __name__)


def detached(error: CoterieError) -> CoterieError:
    """A copy to keep, or to raise again. The error's own frames may hold large arrays."""
    return globals()[public_name(error)](str(error))
