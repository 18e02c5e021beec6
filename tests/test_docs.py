"""The manual stays true: its examples load, and what it points to exists."""

import json
import re
import tomllib
from itertools import chain

import pytest
import typer.main

from edge.cli.app import app
from edge.config.settings import load_config
from edge.config.template import config_text
from edge.research.provenance import REFERENCES
from tests.edge.research.rig import run
from tests.support.rigs import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLDERS = ("alerts", "analytics", "benchmarks", "deploy", "edge", "ingest", "sim", "tests")
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


def text(page):
    return page.read_text("utf-8")


def toml_blocks():
    for page in PAGES:
        blocks = [block for language, block in FENCED.findall(text(page)) if language == "toml"]
        for place, block in enumerate(blocks, start=1):
            yield pytest.param(block, id=f"{name(page)}-{place}")


def as_a_reader_uses(block):
    """A block goes at the end of the file that `init` writes, unless its comments say otherwise."""
    if block.startswith("# A whole config.toml"):
        return block
    written = config_text("Europe/Oslo", "a-fresh-token")
    if under := re.match(r"# Under (\[[\w.]+\])", block):
        before, heading, after = written.partition(f"\n{under[1]}\n")
        assert heading, f"`init` writes no {under[1]}"
        return before + heading + block + after
    return written + block


def anchors(page):
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", text(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", text(page))):
        if not re.match(r"\w+:", target):
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def test_every_command_is_in_the_manual():
    manual = "".join(map(text, PAGES))
    names = typer.main.get_command(app).commands
    assert [name for name in names if f"boutwatch {name}" not in manual] == []


@pytest.mark.parametrize("block", list(toml_blocks()))
def test_a_toml_block_loads_when_used_as_it_says(block, tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(as_a_reader_uses(block), "utf-8")
    assert load_config(path).person


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_python_examples_run_and_equal_the_commands_beside_them(pandas, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, (file, days) in enumerate((("p.csv", 3), ("q.csv", 1))):
        run("simulate", "stable", "--days", days, "--seed", seed, "--out", file)
    (tmp_path / "groups.csv").write_text("file,group\np.csv,a\nq.csv,b\n")
    (tmp_path / "bouts.txt").write_text("".join(f"{1 + 400 // k}\n" for k in range(1, 400)))
    blocks = [found for page in PAGES for found in FENCED.findall(text(page))]
    code, names = "\n".join(block for language, block in blocks if language == "python"), {}
    exec(code, names)
    promised = re.findall(r"^(\w+) = .*# boutwatch (.*)", code, re.MULTILINE)
    assert {command.split()[0] for _, command in promised} == {"analyze", "fit", "cohort", "replay"}
    for result, command in promised:
        assert names[result] == json.loads(run(*command.split(), "--json")), command


def test_the_citation_is_of_this_version_and_the_methods_cite_what_results_do():
    version = tomllib.loads(text(ROOT / "pyproject.toml"))["project"]["version"]
    assert f"\nversion: {version}\n" in text(ROOT / "CITATION.cff")
    cited = re.findall(r"doi:(\S+\w)", text(ROOT / "docs/reference/methods.md"))
    assert cited and set(cited) <= {doi for *_, doi in REFERENCES.values()}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_and_their_anchors_resolve(page):
    assert [path for path, _ in links(page) if not path.exists()] == []
    assert [(p, anchor) for p, anchor in links(page) if anchor and anchor not in anchors(p)] == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_source_that_a_page_names_exists(page):
    start = rf"(?<![\w/.-])(?:{'|'.join((*FOLDERS, 'requirements'))})"
    paths = [path.rstrip("./") for path in re.findall(rf"{start}/[\w/.*-]*", text(page))]
    modules = re.findall(rf"(?<=-m ){start}\.[\w.]*\w", text(page))
    paths += [module.replace(".", "/") + ".py" for module in modules]
    assert [path for path in paths if not any(ROOT.glob(path))] == []


def test_the_pages_that_the_source_names_exist():
    files = chain(ROOT.glob("*.toml"), *((ROOT / folder).rglob("*") for folder in FOLDERS))
    missing = [
        (name(file), page)
        for file in files
        if file.is_file() and "__pycache__" not in file.parts
        for page in re.findall(r"docs/[\w/-]+\.md", file.read_text("utf-8", "replace"))
        if not (ROOT / page).is_file()
    ]
    assert missing == []
