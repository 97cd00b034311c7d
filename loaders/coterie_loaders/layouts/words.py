"""The words in a column's or a file's name, and what they say about its values."""

import re
from collections.abc import Sequence

_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+")
_IDENTIFIERS = {"id", "ids", "key", "code", "no", "nr", "number", "uuid", "guid", "idx"}
_KEYS = {*_IDENTIFIERS, "sku", "isbn", "asin", "doi", "email", "username", "iata", "ticker"}
_INDEXES = {"", "unnamed", "index", "idx", "row", "rowname", "rownames", "rowid"}
_TITLES = {"name", "title", "label", "description", "desc", "firstname", "lastname", "surname"}
_PERSONAL = {"age", "gender", "sex", "born", "birthday", "email", "phone", "address", "population"}
_TIMES = {"date", "time", "timestamp", "datetime", "at", "year", "month", "day", "hour", "valid"}
_MEASURES = {"price", "cost", "amount", "salary", "income", "height", "size", "count", "score"}
_MEASURES |= {"value", "weight", "lat", "latitude", "lon", "lng", "longitude", "released"}
_MEASURES |= {"rating", "stars", "quantity", "duration", "distance"}
# One line for each kind of thing. A word on two lines may mean either.
_KINDS = """\
user person people customer client member author actor actress director student pupil teacher \
employee worker player patient doctor reviewer reader listener viewer voter donor developer \
contributor artist account profile visitor shopper buyer seller supplier vendor investor woman \
researcher inventor rater character hero guest attendee participant subscriber
company firm organization organisation employer business store shop merchant restaurant hotel \
brand bank customer client member buyer seller supplier vendor investor donor account group team \
club board committee department school university institution community party band artist
item product article movie film book song track album game app video show anime recipe joke \
paper publication document doc post tweet patent repo repository project package comic sku isbn asin
order basket cart invoice transaction purchase session playlist
event meeting conference course class
tag genre category topic keyword skill hashtag term word class ingredient
city country place location venue poi region
gene protein
disease phenotype symptom
drug compound chemical
plant
pollinator"""
_KIND_WORDS = [set(line.split()) for line in _KINDS.splitlines()]


def words(name: str) -> list[str]:
    """`fromUserID`, `from_user_id` and `From user id` are the same three. So is `userid` two."""
    found = [word.lower() for word in _WORD.findall(name[:200])]
    if found and found[-1].endswith("id") and kinds(found[-1][:-2]):
        return [*found[:-1], found[-1][:-2], "id"]
    return found


def noun(name: str) -> str:
    """What a column identifies: `paper` for `cited_paper_id`. Empty if it does not say."""
    rest = [word for word in words(name) if word not in {*_IDENTIFIERS, "name", "title"}]
    rest = [word for word in rest if len(word) > 2 and not word.isdigit()]
    return _singular(rest[-1]) if rest else ""


def kinds(word: str) -> set[int]:
    return {kind for kind, known in enumerate(_KIND_WORDS) if word in known}


def are_different_things(first: str, second: str) -> bool:
    """Whether no node can be both: a user is no film, but a buyer may be a seller."""
    return bool(kinds(first) and kinds(second) and not kinds(first) & kinds(second))


def is_party(word: str) -> bool:
    """A person or an organisation, by the list or by its ending, as in `payer` and `payee`."""
    return bool(kinds(word) & kinds("customer")) or word.endswith(("er", "ee", "or"))


def is_place(word: str) -> bool:
    return bool(kinds(word) & kinds("city"))


def can_be_link(word: str) -> bool:
    """An order or a game may join two nodes. A user or a product is one."""
    return (
        not kinds(word) or bool(kinds(word) & (kinds("order") | kinds("event"))) or word == "game"
    )


def is_identifier(name: str) -> bool:
    return _last(name) in _KEYS


def is_index(name: str) -> bool:
    """What pandas and R call their row numbers, once they have been read and written again."""
    found = [word for word in words(name) if not word.isdigit()]
    return name in ("X", "level_0") or ("".join(found) in _INDEXES and not name.isdigit())


def is_title(name: str) -> bool:
    return _last(name) in _TITLES


def describes_node(name: str) -> bool:
    return _last(name) in _TITLES | _PERSONAL


def is_quantity(name: str) -> bool:
    return _last(name) in _TIMES | _MEASURES | {"age", "born", "population"}


def is_series(names: Sequence[str]) -> bool:
    """`V1`, `V2`, `V3` or `0`, `1`, `2`: names that only count the columns."""
    prefix = names[0][:-1] if names else ""
    return len(names) > 1 and any(
        all(name == f"{prefix}{number}" for number, name in enumerate(names, first))
        for first in (0, 1)
    )


def file_words(path: str) -> list[str]:
    """The words of a file's name, in the singular, with its extensions."""
    return [_singular(word) for word in words(re.split(r"[/\\]", path)[-1])]


def extension(path: str) -> str:
    bare = re.sub(r"(\.(gz|bz2|xz|txt))+$", "", path.lower())
    return bare.rpartition(".")[2] if "." in bare else ""


def _last(name: str) -> str:
    return next(reversed(words(name)), "")


def _singular(word: str) -> str:
    forms = (word, word.removesuffix("s"), re.sub("ies$", "y", word), word.removesuffix("es"))
    return next((form for form in forms if kinds(form)), word)
