"""`coterie options`: the reference, printed from the options' own declarations."""

import json
from typing import Any

import click

_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"string": "text", "object": "map", "array": "list"}
_HEADING = """# Options

Each procedure's last argument is an optional map of these. Python spells them in snake_case. A null
stands for the default, and a choice matches in any letter case. `coterie options` prints this page.
"""


@click.command()
def options() -> None:
    """Print every procedure's options, as Markdown."""
    from coterie.engine.dispatch import INDEX_KINDS, OPERATIONS

    declared = {f"`{name}`": each.options for name, each in OPERATIONS.items() if each.options}
    for name, kind in INDEX_KINDS.items():
        declared[f"`index.build` and `index.estimate`, kind `'{name}'`"] = kind.options
    click.echo(_HEADING, nl=False)
    for title, model in sorted(declared.items()):
        click.echo(f"\n## {title}\n\n| option | takes | default | meaning |\n|---|---|---|---|")
        for name, field in sorted(model.model_json_schema()["properties"].items()):
            default = field.get("default")
            shown = f"`{_cypher(default)}`" if default is not None else ""
            click.echo(f"| `{name}` | {_takes(field)} | {shown} | {field['description']} |")


def _takes(field: dict[str, Any]) -> str:
    if "anyOf" in field:
        return " or ".join(_takes(each) for each in field["anyOf"] if each.get("type") != "null")
    if "enum" in field:
        return ", ".join(f"`{_cypher(choice)}`" for choice in field["enum"])
    kind = field.get("type", "map" if "$ref" in field else "see meaning")
    return f"{_TYPES.get(kind, kind)} {bounds_of(field)}".strip()


def bounds_of(field: dict[str, Any]) -> str:
    """From a field's JSON schema, such as `> 0 and ≤ 1`."""
    [field, *_] = field.get("anyOf", [field])
    stated = {sign: field[key] for key, sign in _BOUNDS.items() if key in field}
    return " and ".join(f"{sign} {at:,.10g}" for sign, at in stated.items() if abs(at) < 2**63)


def _cypher(value: object) -> str:
    return json.dumps(value).replace('"', "'")
