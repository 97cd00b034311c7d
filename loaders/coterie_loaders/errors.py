"""The errors that users meet. Each message names a cause and a remedy."""

from collections.abc import Sequence

from coterie_loaders.report import BadRow

SKIP_ADVICE = "Mend them, or pass --skip-bad-rows to load the rest."


class LoadError(Exception):
    """The base of every error that the loaders raise on purpose."""


class BadRowsError(LoadError):
    """Some rows cannot be used, so nothing was written. `rows` holds the first of `count`."""

    def __init__(self, rows: Sequence[BadRow], count: int, advice: str = SKIP_ADVICE) -> None:
        super().__init__(rows, count, advice)
        self.rows, self.count, self.advice = list(rows), count, advice

    def __str__(self) -> str:
        hidden = self.count - len(self.rows)
        return "\n".join(
            [
                f"Nothing was loaded: {self.count:,} bad {'row' if self.count == 1 else 'rows'}.",
                *(f"  {row}" for row in self.rows),
                *([f"  and {hidden:,} more"] if hidden else []),
                self.advice,
            ]
        )


def shown(value: object) -> str:
    """A user's value as a message quotes it: short, and free of control characters."""
    text = str(value)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
