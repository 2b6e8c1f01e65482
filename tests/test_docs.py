import re
from pathlib import Path

import pytest

from xgscm.options import ProbabilityOptions, ValidationOptions, declared

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("page", ["README.md", "docs/index.md", "docs/gaps.md"])
def test_the_first_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, names)
    assert names["fit"].probability().max() == 1


def test_every_option_has_a_row_in_the_manual():
    rows = re.findall(
        r"^\| (`.*?`) \|", (ROOT / "docs/options.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(re.findall(r"\w+", " ".join(rows))) == set(
        declared(ProbabilityOptions, ValidationOptions)
    )


def test_the_modules_that_the_paper_is_mapped_to_exist():
    modules = re.findall(r"`(\w+/\w+\.py)`", (ROOT / "docs/paper-map.md").read_text("utf-8"))
    assert modules and [name for name in modules if not (ROOT / "xgscm" / name).exists()] == []
