"""The wheel, the command's start, and the generated reference."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from coterie.cli import main

ROOT = Path(__file__).parents[1]


def python(code, **settings):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_wheel_carries_the_bridge_the_recipes_and_its_types(tmp_path):
    python(f"import hatchling.build as b; b.build_wheel({str(tmp_path)!r})", cwd=ROOT)
    [wheel] = tmp_path.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        names = archive.namelist()
    assert {"coterie/py.typed", "coterie_loaders/py.typed"} <= set(names)
    assert not [name for name in names if name.endswith((".jar", ".class", ".pyc"))]
    found = python(
        "from coterie.release import shipped_folder; from coterie.cli.demo import read_tour; "
        "assert read_tour(); print(*shipped_folder('bridge').rglob('Watch.java'))",
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        cwd=tmp_path,
    )
    assert found.startswith(str(tmp_path))


def test_each_requirement_is_imported_or_says_why_not():
    listed = re.search(r"(?s)\ndependencies = \[(.*?)\n\]", (ROOT / "pyproject.toml").read_text())
    unexplained = re.findall(r'(?m)^ +"([\w-]+)>=[\d.]+",$', listed[1])
    files = [*ROOT.glob("plugin/**/*.py"), *ROOT.glob("loaders/**/*.py")]
    source = "".join(file.read_text() for file in files)
    imported = set(re.findall(r"(?m)^ *(?:from|import) (\w+)", source))
    assert unexplained and {name.replace("-", "_") for name in unexplained} <= imported


def test_help_imports_no_heavy_library():
    printed = python(
        "import sys; from coterie.cli import main; main(['--help'], standalone_mode=False); "
        "print(sorted({'numpy', 'numba', 'pandas', 'neo4j', 'pydantic'} & set(sys.modules)))"
    )
    assert "demo" in printed and printed.endswith("[]")


def test_the_reference_is_what_the_declarations_print():
    printed = CliRunner().invoke(main, ["options"]).output
    assert (ROOT / "docs" / "options.md").read_text() == printed, "run `coterie options` into it"


@pytest.mark.parametrize("missing", ["Java", "Maven"])
def test_a_missing_tool_gets_one_sentence(tmp_path, missing):
    if missing == "Maven":
        (tmp_path / "java").symlink_to(shutil.which("java"))
    command = [shutil.which("make"), "-s", "demo"]
    done = subprocess.run(command, cwd=ROOT, env={"PATH": tmp_path}, capture_output=True, text=True)
    [sentence] = done.stdout.splitlines()
    assert done.returncode and sentence.startswith(f"{missing} is missing: install")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            assert not anchor or anchor in anchors(target), f"{page.name} links to {anchor}"
