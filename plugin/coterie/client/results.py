"""The list of rows that each call returns."""

import html
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

from coterie.errors import InputError
from coterie.rows import Key, LabelledKey, Row

if TYPE_CHECKING:
    import pandas as pd

SomeRow = TypeVar("SomeRow", bound=Row)

_SHOWN_ROWS = 50
_SHOWN_ITEMS = 12


class RowMaker:
    """Makes a typed row from a procedure's values, in the order of its `columns`."""

    def __init__(self, row_type: type[Row]) -> None:
        self._row_type, self.columns = row_type, row_type.columns

    def __call__(self, *values: Any) -> Row:
        named = dict(zip(self.columns, values, strict=True))
        for name in named.keys() & {"key", "source_key", "target_key"}:
            named[name] = _key(named[name])
        if named.get("keys") and isinstance(named["keys"][0], dict):
            named["keys"] = [*map(_key, named["keys"])]
        return self._row_type(**named)


def _key(value: Any) -> Key:
    return LabelledKey(*value.popitem()) if isinstance(value, dict) else value


class Rows(list[SomeRow]):
    """Typed rows. A result of exactly one row also has that row's columns as attributes."""

    def __init__(
        self,
        row_type: type[SomeRow],
        rows: Iterable[SomeRow],
        drawer: Callable[[list[Key], str | None], Any] | None = None,
    ) -> None:
        super().__init__(rows)
        self.columns = list(row_type.columns)
        self._drawer = drawer

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([vars(row) for row in self], columns=self.columns)

    def draw(self, caption: str | None = "name") -> Any:
        """The rows' nodes and their relationships, for a notebook. Needs the extra `viz`."""
        single = [name for name in ("key", "source_key", "target_key") if name in self.columns]
        if self._drawer is None or not (single or "keys" in self.columns):
            raise InputError("These rows name no nodes. Draw the result of a query that does.")
        keys = [
            key
            for row in map(vars, self)
            for key in row.get("keys", [row[name] for name in single])
        ]
        return self._drawer(list(dict.fromkeys(keys)), caption)

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("columns", ()):
            if len(self) == 1:
                return getattr(self[0], name)
            raise AttributeError(f"There are {len(self)} rows, so read '{name}' from each of them.")
        raise AttributeError(f"'Rows' has no attribute '{name}'")

    def __getstate__(self) -> dict[str, Any]:
        return {"columns": self.columns, "_drawer": None}  # a connection cannot be copied

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{name}</th>" for name in self.columns)
        body = "".join(
            f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in values)}</tr>"
            for values in (map(vars(row).get, self.columns) for row in self[:_SHOWN_ROWS])
        )
        more = f"<p>{_SHOWN_ROWS} of {len(self):,} rows</p>" if len(self) > _SHOWN_ROWS else ""
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def _cell(value: object) -> str:
    if isinstance(value, list):
        rest = f", … ({len(value):,} in all)" if len(value) > _SHOWN_ITEMS else ""
        value = ", ".join(map(str, value[:_SHOWN_ITEMS])) + rest
    return html.escape(f"{value:.6g}" if isinstance(value, float) else str(value))
