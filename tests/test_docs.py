import re
from pathlib import Path

import pytest

from eitinv.settings.validation import known_keys

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = {
    f"{page.stem}-{number}": snippet
    for page in PAGES
    for number, snippet in enumerate(
        re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    )
}
# Those of the released manual have to run as well, however the pages have changed since.
SNIPPETS |= {
    f"released-{file.name}": file.read_text()
    for file in sorted((ROOT / "tests/stored/manual-1").glob("*.py.txt"))
    if file.read_text() not in SNIPPETS.values()
}


@pytest.mark.parametrize("snippet", SNIPPETS.values(), ids=SNIPPETS)
def test_python_snippets_run(snippet, capsys):
    exec(snippet, {})
    assert capsys.readouterr().out


def test_every_setting_is_documented():
    keys, page = list(known_keys()), (ROOT / "docs" / "settings.md").read_text()
    leaves = [key for key in keys if not any(other.startswith(f"{key}.") for other in keys)]
    named = [re.sub(r"(\.inclusions|\.layers)\..*", r"\1", key) for key in leaves]
    assert [key for key in named if f"`{key}`" not in page] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
