"""`coterie demo`: the tour in `cypher/`, run on a generated town."""

from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

import click

from coterie.cli.query import run_statement
from coterie.cli.serve import describe_login, server_options, start
from coterie.release import shipped_folder

FIRST_QUERY = """MATCH (ada:Resident {name: 'Ada Birch'})
CALL coterie.community.clique('town', ada) YIELD nodes
RETURN nodes"""


class Step(NamedTuple):
    question: str
    statement: str


def read_tour(text: str = "") -> list[Step]:
    """A step is a comment and the statement under it."""
    steps = []
    for block in (text or (shipped_folder("cypher") / "tour.cypher").read_text()).split("\n\n"):
        lines = block.strip().splitlines()
        question = " ".join(line.removeprefix("// ") for line in lines if line.startswith("//"))
        if statement := "\n".join(line for line in lines if not line.startswith("//")):
            steps.append(Step(question, statement.removesuffix(";")))
    return steps


def browser_link(browser: str, uri: str, statement: str) -> str:
    return f"{browser}?" + urlencode(
        {"dbms": uri, "cmd": "edit", "arg": statement}, quote_via=quote
    )


@click.command()
@server_options
def demo(**settings: Any) -> None:
    """Start the local server, load a generated town, and ask it every kind of question."""
    from coterie.cli.printing import print_table
    from coterie.cli.town import load_town
    from coterie.server.home import Home
    from coterie.server.target import Target

    state = start(**settings)
    with Target(state.uri, (state.user, Home().password())).driver() as driver:
        load_town(driver)
        click.echo("\nThe town's residents, friendships and clubs are generated, and now in Neo4j.")
        click.echo("The tables below leave out the nodes and paths, which Neo4j Browser draws.")
        for step in read_tour():
            click.secho(f"\n{step.question}\n", bold=True)
            click.secho("    " + step.statement.replace("\n", "\n    ") + "\n", fg="cyan")
            columns, records = run_statement(driver, None, step.statement, {})
            shown = [column for column in columns if column not in ("node", "nodes", "paths")]
            print_table(shown, [[record[column] for column in shown] for record in records])
    click.echo()
    describe_login(state)
    click.echo("`coterie down` stops it. This link opens a first query, which draws its answer:")
    click.echo(browser_link(state.browser, state.uri, FIRST_QUERY))
