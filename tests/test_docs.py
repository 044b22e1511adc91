"""The README and the manual. pytest runs the manual's ``>>>`` blocks itself, as doctests."""

import re
from importlib import import_module

import pytest
from blocks import README, blocks, readme_example
from helpers import ROOT, each

PAGES = sorted((ROOT / "doc").glob("*.rst"))
API = re.findall(
    r"automodule:: (\S+).*?:nosignatures:\n\n(.*?)(?:\n\n|\Z)",
    (ROOT / "doc" / "api.rst").read_text(),
    re.DOTALL,
)


def test_the_readme_example_covers():
    names = {}
    exec(readme_example(), names)
    assert len(readme_example().splitlines()) <= 10
    assert names["model"].history_.summary().coverage == pytest.approx(0.9, abs=0.03)


def test_ci_runs_the_readme_commands():
    (script,) = (code for language, code in blocks(README) if language != "python")
    commands = {line.split("#")[0].strip() for line in script.splitlines()}
    assert commands <= set((ROOT / ".ci" / "run").read_text().splitlines())


def test_the_manual_has_no_block_that_doctest_would_miss():
    assert len(PAGES) > 10
    assert [page.name for page in PAGES if blocks(page)] == []


def test_the_readme_links_lead_to_every_page():
    targets = re.findall(r"(?:<|image:: )([\w./]+)", README.read_text(encoding="utf-8"))
    assert [target for target in targets if not (ROOT / target).exists()] == []
    linked = {ROOT / target for target in targets}
    assert {page.stem for page in PAGES if page not in linked} == {"api", "index"}


@each(dict(API), "module")
def test_the_reference_lists_the_public_names(module):
    assert len(API) == 9
    assert sorted(dict(API)[module].split()) == sorted(import_module(module).__all__)
