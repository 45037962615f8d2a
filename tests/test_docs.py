"""Every Python sample in the manual runs, page by page, in a scratch folder."""

import re

import pytest
from support import ROOT

import nslpv_compat as nc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text()], ids=lambda p: p.name
)
def test_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "sample"}
    for sample in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(compile(sample, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_page_of_steps_names_every_step_and_no_other():
    page = (ROOT / "docs" / "steps.md").read_text()
    steps = {name for name in nc.reduction.__all__ if name.islower()}
    assert steps - set(re.findall(r"`(\w+)`", page)) == set()
    references = {path.stem for path in (ROOT / "matlab_refs").glob("*.m")}
    assert set(re.findall(r"`(nslpv_\w+)`", page)) - references == {"nslpv_compat"}
