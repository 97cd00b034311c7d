"""The rows that operations yield. Cypher spells the columns in camelCase, and adds the nodes."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, ClassVar, cast, dataclass_transform


class LabelledKey(dict[str, int | str]):
    """A node's key where each label has keys of its own: `LabelledKey("Movie", "The Matrix")`.

    It is hashable, and equals the map that Cypher shows, `{"Movie": "The Matrix"}`.
    """

    __slots__ = ()

    def __init__(self, label: str, value: int | str) -> None:
        super().__init__({label: value})

    @property
    def label(self) -> str:
        return next(iter(self))

    @property
    def value(self) -> int | str:
        return self[self.label]

    def __hash__(self) -> int:  # type: ignore[override]
        return hash((self.label, self.value))

    def __reduce__(self) -> tuple[Any, ...]:
        return LabelledKey, (self.label, self.value)

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("A key cannot be changed. Make a new one.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


Key = int | str | LabelledKey


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Row:
    """The base of every row. `stale` is None where no listener sees the commits."""

    columns: ClassVar[dict[str, str]]  # each field's name, and its name in Cypher

    def __init_subclass__(cls) -> None:
        declared = fields(dataclass(frozen=True)(cast(Any, cls)))
        # A column that was added later is keyword-only, and stays last in every subclass.
        names = [each.name for each in sorted(declared, key=lambda each: each.kw_only is True)]
        cls.columns = {name: camel_case(name) for name in names}


def camel_case(name: str) -> str:
    first, *others = name.split("_")
    return first + "".join(word[:1].upper() + word[1:] for word in others)


class ProjectedGraph(Row):
    graph_name: str
    node_count: int
    relationship_count: int
    edge_count: int
    notes: list[str] = field(default_factory=list, kw_only=True, hash=False)


class RefreshedGraph(ProjectedGraph):
    changed: bool


class ListedGraph(ProjectedGraph):
    configuration: dict[str, Any]
    indexes: list[str]
    stale: bool | None
    lag: dict[str, int | None] = field(default_factory=dict, kw_only=True, hash=False)


class DroppedGraph(Row):
    graph_name: str
    notes: list[str] = field(default_factory=list, kw_only=True, hash=False)


class SweptGraph(Row):
    graph_name: str | None  # None for a key index, which names no graph
    removed: list[str]
    notes: list[str]


class Suggestion(Row):
    description: str
    cypher: str
    node_count: int
    edge_count: int
    clustering: float


class Edge(Row):
    source_key: Key
    target_key: Key
    weight: float
    stale: bool | None


class BuiltIndex(Row):
    graph_name: str
    kind: str
    statistics: dict[str, Any]
    stored_bytes: int
    built_at: datetime | None
    compute_millis: int
    store_millis: int
    write_millis: int


class ListedIndex(BuiltIndex):
    configuration: dict[str, Any]
    stale: bool | None
    browsable: str


class Estimate(Row):
    bytes_min: int
    bytes_max: int


class Verdict(Row):
    ok: bool
    problems: list[str]


class DroppedIndex(Row):
    graph_name: str
    kind: str


class JobStatus(Row):
    job_id: str
    graph_name: str
    task: str
    progress: float
    status: str
    stage: str


class Community(Row):
    k: int
    size: int
    keys: list[Key]
    stale: bool | None


class CharacteristicCommunity(Row):
    rank: int
    size: int
    density: float
    attribute_density: float | None
    keys: list[Key]
    stale: bool | None


class LocalCommunity(Row):
    size: int
    conductance: float
    density: float
    keys: list[Key]
    stale: bool | None


class Group(Row):
    radius: float
    size: int
    roles: dict[str, int]
    keys: list[Key]
    stale: bool | None


class Seed(Row):
    rank: int
    key: Key
    gain: float
    spread: float
    target_count: int
    approximation: float
    stale: bool | None
    cost: float | None = None


class Spread(Row):
    spread: float
    standard_error: float
    target_count: int
    stale: bool | None


class Pick(Row):
    rank: int
    key: Key
    score: float
    stale: bool | None


class Measures(Row):
    objective: float
    relevance: float | None
    expanded_relevance: float
    mean_distance: float | None
    min_distance: float | None
    stale: bool | None
