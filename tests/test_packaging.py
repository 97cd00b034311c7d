"""The wheel, the command's start, and the generated files."""

import inspect
import os
import pydoc
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from coterie.client.namespaces import Ranking
from coterie.engine.dispatch import OPERATIONS
from tests.declarations import generated

ROOT = Path(__file__).parents[1]


def python(code, **settings):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The wheel, unpacked as an installer would."""
    folder = tmp_path_factory.mktemp("wheel")
    python(f"import hatchling.build as b; b.build_wheel({str(folder)!r})", cwd=ROOT)
    [wheel] = folder.glob("*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_carries_the_bridge_the_recipes_and_its_types(site, tmp_path):
    names = [file.relative_to(site).as_posix() for file in site.rglob("*")]
    assert {"coterie/py.typed", "coterie_loaders/py.typed"} <= set(names)
    assert not [name for name in names if name.endswith((".jar", ".class", ".pyc"))]
    found = python(
        "from coterie.release import shipped_folder; from coterie.cli.demo import read_tour; "
        "assert read_tour(); print(*shipped_folder('bridge').rglob('Watch.java'))",
        env=os.environ | {"PYTHONPATH": str(site)},
        cwd=tmp_path,
    )
    assert found.startswith(str(site))


PROGRAM = """import coterie

db = coterie.Coterie.connect(progress=False)
seeds = db.influence.seeds("g", 3, where={"age": {"lt": 30}}, labels="Person", model="LT")
picks = db.rank.diverse("g", seeds[:2], 5, diversity=0.3, among={"nodes": seeds}, exclude=[1, 2])
db.index.build("g", "truss", memory_limit="2GB", write=None)
score: float = picks[0].score
db.rank.diverse("g", 1, 5, divrsity=0.3)  # call-arg
db.rank.diverse("g", 1, 5, diversity="much")  # arg-type
db.rank.diverse("g", 1, 5, among={"lables": "Film"})  # arg-type
db.community.truss("g", 1, on_stale="refuse")  # arg-type
db.index.build("g", "truss", writ=False)  # call-arg
coterie.Coterie.connect(embeded=True)  # call-arg
coterie.Cotery  # attr-defined
name: str = picks[:1][0].score  # assignment
"""


@pytest.mark.slow
def test_mypy_checks_the_options_of_a_program_that_uses_the_wheel(site, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--verbose", "program.py"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert str(site / "coterie" / "client" / "signatures.py") in done.stderr
    lines = enumerate(PROGRAM.splitlines(), 1)
    expected = [(str(place), line.split("# ")[1]) for place, line in lines if "# " in line]
    assert re.findall(r"(?m)^program.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout) == expected


def test_help_names_and_explains_each_option():
    printed = pydoc.render_doc(Ranking.diverse)
    for name, field in OPERATIONS["rank.diverse"].options.model_fields.items():
        assert name in inspect.signature(Ranking.diverse).parameters
        assert f"{name}: {field.description}" in " ".join(printed.split())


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


def test_the_reference_and_the_signatures_are_what_the_declarations_say():
    for file, text in generated().items():
        assert file.read_text(encoding="utf-8") == text, "run `python -m tests.declarations`"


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
