"""`plugin install`, `plugin uninstall` and `doctor`: for a Neo4j that the user already runs."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from coterie.cli.connection import connection_options
from coterie.cli.serve import parse_address

if TYPE_CHECKING:
    from coterie.server.target import Target

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)
_conf_option = click.option(
    "--conf-dir", type=_FOLDER, help="Where neo4j.conf is.  [default: NEO4J_DIR/conf]"
)


@click.group()
def plugin() -> None:
    """Add the plugin to a Neo4j of your own, or take it out."""


@plugin.command()
@click.argument("neo4j_dir", type=_FOLDER)
@_conf_option
@click.option(
    "--worker",
    metavar="HOST:PORT",
    callback=parse_address,
    help="Where the worker will listen.  [at first: 127.0.0.1:7690]",
)
def install(neo4j_dir: Path, conf_dir: Path | None, worker: tuple[str, int] | None) -> None:
    """Place the jar, its settings and a secret. Harmless twice."""
    from coterie.server.installation import Installation

    installation = Installation.at(neo4j_dir, conf_dir)
    installation.install(worker)
    click.echo(
        f"Placed {installation.jar} and {installation.secret_file}, and two settings in "
        f"{installation.conf_file}. Next:\n"
        "  1. Restart Neo4j.\n"
        "  2. Set NEO4J_URI and NEO4J_PASSWORD, and keep `coterie worker` running.\n"
        "  3. Check it all with `coterie doctor`.\n"
        "`coterie plugin uninstall` undoes this."
    )


@plugin.command()
@click.argument("neo4j_dir", type=_FOLDER)
@_conf_option
def uninstall(neo4j_dir: Path, conf_dir: Path | None) -> None:
    """Remove the jar, its settings and the secret. Stored graphs stay."""
    from coterie.server.installation import Installation

    Installation.at(neo4j_dir, conf_dir).uninstall()
    click.echo("Removed the plugin. Stop `coterie worker`, and restart Neo4j.")


@click.command()
@click.argument("neo4j_dir", type=_FOLDER, required=False)
@_conf_option
@connection_options
def doctor(target: "Target", neo4j_dir: Path | None, conf_dir: Path | None) -> None:
    """Check Java, jar, secret, worker and versions, and name the fix for each fault.

    It looks at NEO4J_DIR, else where the plugin was last installed, else at the local server.
    """
    from coterie.server.doctor import examine
    from coterie.server.installation import Installation

    installation = Installation.at(neo4j_dir, conf_dir) if neo4j_dir else None
    findings = list(examine(target, installation))
    for finding in findings:
        verdict = "note" if finding.is_note else "ok" if finding.is_ok else "FAULT"
        click.echo(f"{verdict:5} {finding.subject}: {finding.text}")
    if not all(finding.is_ok for finding in findings):
        raise SystemExit(1)
