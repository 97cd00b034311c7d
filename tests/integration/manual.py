"""Run a page's examples. A table under a statement, with its columns, shows its first rows."""

import re
import shlex

from coterie.store.literals import literal

BLOCK = re.compile(
    r"^```(cypher|python|sh)\n(.*?)^```\n(?:\n((?:\|[^\n]*\n)+))?", re.MULTILINE | re.DOTALL
)


def run_examples(page, server, db, cypher):
    namespace = {"db": db}
    for language, code, table in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "cypher":
            for statement in filter(str.strip, re.split(r";\s*\n", code)):
                rows = cypher(statement)
                assert rows, f"no rows from {statement}"
            check_table(table, rows)
        else:
            for line in re.findall(r"(?m)^coterie ((?:query|load friends.csv --label) .*)", code):
                assert "(no rows)" not in server.run(*shlex.split(line)).stdout


def check_table(table, rows):
    lines = [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
    if lines and lines[0] == list(rows[0]):
        found = [
            [value if isinstance(value, str) else literal(value) for value in row.values()]
            for row in rows
        ]
        assert lines[2:] == found[: len(lines) - 2]
