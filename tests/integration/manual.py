"""Run a page's examples, and check the results that it shows.

A table under Cypher holds the first rows of the last statement. A `text` block under Python, or
under commands, holds all that they print. With COTERIE_RECORD=1 the page is rewritten to show
today's results; a table of just `| ? |` is then filled with every row.
"""

import contextlib
import io
import os
import re
import shlex

from coterie.store.literals import literal

BLOCK = re.compile(
    r"^```(cypher|python|sh)\n(.*?)^```\n(?:\n((?:\|[^\n]*\n)+|```text\n.*?^```\n))?",
    re.MULTILINE | re.DOTALL,
)
COMMAND = re.compile(r"(?m)^coterie ((?:query|load friends.csv --label) .*)")
BLANK_TABLE = "| ? |\n"


def run_examples(page, server, db, cypher):
    namespace, text = {"db": db}, page.read_text(encoding="utf-8")

    def with_result(block):
        language, code, shown = block.groups("")
        if language == "cypher":
            result = as_table(run_statements(code, cypher), shown)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, str(page), "exec"), namespace)
            result = as_text(printed.getvalue(), shown)
        else:
            printed = [server.run(*shlex.split(line)).stdout for line in COMMAND.findall(code)]
            assert not any("(no rows)" in each for each in printed)
            ran_all = len(printed) == len(code.splitlines())
            result = as_text("".join(printed), shown) if ran_all else shown
        assert os.getenv("COTERIE_RECORD") or result == shown, f"{page.name} shows for\n{code}"
        return block[0].removesuffix(shown) + result

    if (recorded := BLOCK.sub(with_result, text)) != text:
        page.write_text(recorded, encoding="utf-8")


def run_statements(code, cypher):
    for statement in filter(str.strip, re.split(r";\s*\n", code)):
        rows = cypher(statement)
        assert rows, f"no rows from {statement}"
    return rows


def as_table(rows, shown):
    """A table that has none of the statement's columns is about something else."""
    lines = shown.splitlines()
    heading = {cell.strip() for cell in lines[0].split("|")} if shown.startswith("|") else set()
    if shown != BLANK_TABLE and not heading & set(rows[0]):
        return shown
    cells = [
        [value if isinstance(value, str) else literal(value) for value in row.values()]
        for row in (rows if shown == BLANK_TABLE else rows[: len(lines) - 2])
    ]
    head, *body = (f"| {' | '.join(line)} |\n" for line in [rows[0], *cells])
    return head + "|---" * len(rows[0]) + "|\n" + "".join(body)


def as_text(printed, shown):
    lines = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
    return f"```text\n{lines}```\n" if shown.startswith("```") else shown
