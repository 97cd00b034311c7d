"""What column names mean: which are an edge's ends, which is a node's key, which carry a type."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from coterie_loaders.cells.declared import declared_parser
from coterie_loaders.cells.points import LATITUDES, LONGITUDES

KEY_NAMES = ("id", "nodeid", "node", "key", "vertex", "vertexid", "u")
_END_NAMES = (
    "source/target source/destination src/dst src/dest src/tgt src/trg from/to u/v i/j "
    "start/end origin/destination sender/receiver sender/recipient head/tail parent/child "
    "follower/followee follower/followed user/friend person/friend citing/cited"
)
END_PAIRS = [pair.split("/") for pair in _END_NAMES.split()]
_ENTITY = r"(node|vertex|user|person|name|id|nodeid|userid|character|author|protein|gene)"
_FILLER = r"^(node|vertex)(?=..)|(?<=.)(nodeid|node|vertex|id|key|name)$"
_ROLES = ("id", "start_id", "end_id", "label", "type", "ignore")
_TYPED = re.compile(r"(.*?):\s*([A-Za-z_]+(?:\[\])?)(?:\((.*)\))?(?:\{.*\})?")
_WELL_KNOWN = ("weight", "label", "name", "probability", *LATITUDES, *LONGITUDES)
_NODE_FILE = re.compile(
    r"(^|[/\\]|[a-z][._-])(nodes|vertices|labels|feat|[a-z]*locations)(\.[a-z0-9]{2,7}){0,2}$"
)


class Heading(NamedTuple):
    """A column name, taken apart as neo4j-admin does: `name:TYPE(space)`."""

    name: str
    type: str | None = None  # one of _ROLES, or a value type
    space: str | None = None


def parse_heading(text: str) -> Heading:
    if len(text) < 1000 and (match := _TYPED.fullmatch(text)):
        name, type_name = match[1].strip(), match[2].lower()
        if type_name in _ROLES or declared_parser(type_name):
            return Heading(name, type_name, match[3] or None)
    return Heading(text)


def find_ends(names: Sequence[str], key: str) -> tuple[int, int] | None:
    """The positions of the source and the target column, if the names tell."""
    types = [parse_heading(name).type for name in names]
    if "start_id" in types and "end_id" in types:
        return types.index("start_id"), types.index("end_id")
    if "id" in types:
        return None
    words = [_word(name) for name in names]
    stems = [re.sub(_FILLER, "", word) for word in words]
    keyed = bool(words) and words[0] in (_word(key), *KEY_NAMES[:-1])
    for source, target in END_PAIRS:
        if keyed and source in ("start", "origin", "head", "i"):
            continue  # id,start,end describes nodes
        for spelling in (words, stems):
            if source in spelling and target in spelling:
                return spelling.index(source), spelling.index(target)
    for position, word in enumerate(words[:-1]):
        if match := re.fullmatch(f"{_ENTITY}([1a])", word):
            partner = match[1] + ("2" if match[2] == "1" else "b")
            if partner in words and not (keyed and match[1] == "name"):
                return position, words.index(partner)
    return None


def find_key(names: Sequence[str], key: str) -> int | None:
    """The position of a node table's key column, if the names tell."""
    types = [parse_heading(name).type for name in names]
    if "id" in types:
        return types.index("id")
    words = [_word(name) for name in names]
    known = (_word(key), *KEY_NAMES)
    return next((words.index(word) for word in known if word and word in words), None)


def is_known_header(names: Sequence[str], key: str, as_nodes: bool) -> bool:
    if find_ends(names, key) or find_key(names, key) is not None:
        return True
    typed = any(parse_heading(name).type for name in names)
    return typed or (as_nodes and any(_word(name) in _WELL_KNOWN for name in names))


def is_named_as_node_table(file_name: str) -> bool:
    return bool(_NODE_FILE.search(file_name.lower())) and "edge" not in file_name.lower()[-40:]


def in_usual_case(names: Sequence[str]) -> list[str]:
    """`WEIGHT` and `Weight` are `weight`. In a header of mixed style, others keep their case."""
    capitalised = not any(name[:1].islower() for name in names)

    def fold(name: str) -> str:
        plain = capitalised and not re.search("[a-z][A-Z]|:", name)
        return name.lower() if plain or name.lower() in _WELL_KNOWN else name

    return [fold(name) for name in names]


def _word(name: str) -> str:
    return re.sub(r"[\W_]", "", parse_heading(name).name.lower())
