"""The public surface as facts, one a line, so that an addition only adds lines.

`python -m tests.release.surface > tests/release/surface-VERSION.txt` records a release, from the
installed package and a running server (`NEO4J_URI`, or that of `coterie up`).
"""

import dataclasses
import inspect
import json
import re

import click

import coterie
import coterie_loaders
from coterie.cli import main
from coterie.engine.dispatch import INDEX_KINDS, OPERATIONS

PROCEDURES = """SHOW PROCEDURES YIELD name, mode, admin, argumentDescription, returnDescription
WHERE name STARTS WITH 'coterie.' AND NOT name STARTS WITH 'coterie.internal.'"""
PROTOCOLS = ("__init__", "__enter__", "__exit__", "_repr_html_")


def surface(db):
    facts = [*procedures(db.driver), *options(), *python(db), *commands("coterie", main)]
    return sorted(set(facts))


def procedures(driver):
    for name, mode, admin, arguments, columns in driver.execute_query(PROCEDURES).records:
        required = [each["name"] for each in arguments if "default" not in each]
        yield f"procedure {name}: {mode}, admin {admin}, requires {required}"
        for what, listed in (("argument", arguments), ("column", columns)):
            for place, each in enumerate(listed):
                value = re.search(r"value=(.*), type=", each.get("default", ""))
                default = f" = {value[1]}" if value else ""
                yield f"procedure {name}: {what} {place} {each['name']} {each['type']}{default}"


def options():
    declared = {name: each.options for name, each in OPERATIONS.items() if each.options}
    declared |= {f"index.build {name}": kind.options for name, kind in INDEX_KINDS.items()}
    for owner, model in declared.items():
        schema = model.model_json_schema()
        yield f"options of {owner}: requires {schema.get('required', [])}"
        for name, field in schema["properties"].items():
            yield f"option {name} of {owner}: default {json.dumps(field.get('default'))}"
            yield from (f"option {name} of {owner}: takes {each}" for each in accepted(field))


def accepted(field):
    for branch in field.get("anyOf", [field]):
        bounds = {key: value for key, value in branch.items() if "imum" in key or "Length" in key}
        yield from branch.get("enum", [f"{branch.get('type', 'anything')} {bounds or ''}".strip()])


def python(db):
    for package in (coterie, coterie_loaders):
        for name in package.__all__:
            yield from described(f"{package.__name__}.{name}", getattr(package, name))
    for name, value in vars(db).items():
        if not name.startswith("_"):
            yield f"python Coterie().{name}"
            if type(value).__module__.startswith("coterie."):
                yield from members(f"Coterie().{name}", type(value), protocols=())


def described(path, value):
    yield f"python {path}"
    if inspect.isclass(value):
        for base in value.__mro__[1:-1]:
            if base.__module__ == "builtins" or base.__name__ in exported():
                yield f"python {path}: is a {base.__name__}"
        for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else []:
            yield f"python {path}.{field.name}"
        yield from members(path, value, PROTOCOLS)
    elif inspect.isroutine(value):
        yield from signature(path, inspect.signature(value))


def exported():
    return [*coterie.__all__, *coterie_loaders.__all__]


def members(path, owner, protocols):
    for base in owner.__mro__:
        for name in vars(base) if base.__module__.startswith("coterie") else []:
            if name in protocols or not name.startswith("_"):
                yield from described(f"{path}.{name}", getattr(owner, name))


def signature(path, declared):
    parameters = declared.parameters.values()
    named = [each for each in parameters if not each.kind.name.startswith("VAR_")]
    yield f"python {path}: requires {[each.name for each in named if each.default is each.empty]}"
    for place, each in enumerate(parameters):
        if each.kind.name.startswith("POSITIONAL"):
            yield f"python {path}: argument {place} is {each.name}"
        if each not in named:
            yield f"python {path}: takes {each.kind.description} arguments"
        elif each.default is not each.empty:
            yield f"python {path}: {each.name} = {plain(each.default)}"


def plain(default):
    return repr(default) if isinstance(default, str | int | float | tuple | None) else "…"


def commands(path, command):
    yield f"command {path}: requires {[each.name for each in command.params if each.required]}"
    positional = [each for each in command.params if isinstance(each, click.Argument)]
    for place, each in enumerate(positional):
        yield f"command {path}: argument {place} takes {each.nargs} {each.type.name}"
    for each in command.params:
        for flag in [*each.opts, *each.secondary_opts] if each not in positional else []:
            default = each.to_info_dict()["default"]
            takes = "nothing" if each.is_flag else each.type.name + "s" * each.multiple
            yield f"command {path} {flag}: takes {takes}, default {plain(default or None)}"
            for choice in getattr(each.type, "choices", []):
                yield f"command {path} {flag}: may be {choice}"
            if each.envvar:
                yield f"command {path} {flag}: reads {each.envvar}"
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(f"{path} {name}", below)


if __name__ == "__main__":
    with coterie.Coterie.connect() as connected:
        print(*surface(connected), sep="\n")
