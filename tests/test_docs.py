"""Run the manual's examples. A `text` block straight after a `python` block is its output."""

import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
WITH_CODE = [page for page in PAGES if EXAMPLE.search(page.read_text(encoding="utf-8"))]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, capsys):
    namespace = {"__name__": "__main__"}
    for code, shown in EXAMPLE.findall(page.read_text(encoding="utf-8")):
        exec(compile(code, page.name, "exec"), namespace)
        assert capsys.readouterr().out.split() == shown.split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_example_scripts(capsys):
    runpy.run_path(str(ROOT / "docs/examples/quickstart.py"))
    assert re.search(r"Within +-0\.71 +-0\.74 to -0\.69", capsys.readouterr().out)
    runpy.run_path(str(ROOT / "docs/examples/levels_plot.py"))
    assert Path("levels.png").stat().st_size > 0


def test_every_page_is_in_one_section_of_the_site():
    def listed(name):
        page = (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
        trees = "".join(re.findall(r"^```\{toctree\}\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
        return re.findall(r"^(?:.*<)?([\w-]+)>?$", trees, re.MULTILINE)

    sections = listed("index")
    assert sections == ["getting-started", "user-guide", "api", "development"]
    pages = ["index", *sections, *(name for section in sections for name in listed(section))]
    assert sorted(pages) == sorted(page.stem for page in PAGES[1:])
