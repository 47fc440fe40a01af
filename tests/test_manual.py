"""Every command and example that the manual shows, run on a copy of the example folders."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

import capcli
from capcli.cli.main import main
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("trades", "market"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_commands(text):
    output = ""
    for line in text.splitlines():
        if command := re.search(r"(?:^|bin/)capcli (.*)", line):
            done = CliRunner().invoke(main, shlex.split(command[1], comments=True), catch_exceptions=False)
            assert done.exit_code == 0, (line, done.output)
            output = done.stdout
    return output


def try_yaml(text):
    """A trade file must price. A market must calibrate, and so must the example market with a fragment put into it."""
    given, path = yaml.load(text, yaml.BaseLoader), Path("example.yaml")
    if "trades" not in given and "valuation_date" not in given:
        text = json.dumps(yaml.load(Path("market/zar-2016.yaml").read_text("utf-8"), yaml.BaseLoader) | given)
    path.write_text(text, "utf-8")
    assert not (capcli.price(path) if "trades" in given else capcli.calibrate(path))["errors"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, folder):
    output = ""
    for kind, name, text in BLOCK.findall(page.read_text("utf-8")):
        if kind == "text" and name == "output":
            assert text.strip() in output
        elif name:
            (folder / name).write_text(text, "utf-8")
        elif kind == "sh":
            output = run_commands(text)
        elif kind == "yaml":
            try_yaml(text)
        elif kind == "python":
            exec(text, {})
        else:
            assert kind in ("text", "console")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        text = (page.parent / target if target else page).read_text("utf-8")
        headings = [
            re.sub(r"[^\w -]", "", line).strip().lower().replace(" ", "-") for line in re.findall("(?m)^#.*", text)
        ]
        assert not anchor or anchor in headings, (target, anchor)


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "trades").glob("*.yaml")))
def test_the_example_books_price_without_a_warning(name):
    result = capcli.price(ROOT / "trades" / name, greeks=False, paths=1024)
    assert result["trades"]
    assert (result["errors"], result["warnings"]) == ([], [])
