import json
import re
import shlex
import shutil
import tomllib

import pytest
from support import ROOT, SMALL_FLAGS

import bsopt
from bsopt.settings import leaves
from bsopt.study.template import to_toml

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_walk_through_works_as_written(cli, tmp_path):
    shutil.copytree(DOCS / "example", tmp_path, dirs_exist_ok=True)
    for line in "".join(blocks("your-own-bank.md", "sh")).splitlines():
        _, *arguments = shlex.split(line)
        assert cli(*arguments, *(SMALL_FLAGS if arguments[0] == "run" else [])).code == 0, line
    assert (tmp_path / "our-rule.xlsx").exists()


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("commands.md", "python")[0])
    assert "sixty_forty" in capsys.readouterr().out


def test_the_example_policies_and_studies_load():
    policies = [bsopt.load_policy(json.loads(text)) for text in blocks("files.md", "json")]
    studies = [bsopt.load_study(file) for file in (ROOT / "studies").glob("*.toml")]
    stresses = bsopt.load_study(None, tomllib.loads(blocks("analysis.md", "toml")[0])).stresses
    assert (len(policies), list(stresses)) == (2, ["our_worst_case"])
    assert bsopt.load_study().model_dump() in [study.model_dump() for study in studies]


def test_every_setting_is_documented_with_its_default():
    page = (DOCS / "settings.md").read_text("utf-8")
    for name, field, value in leaves(bsopt.load_study()):
        if not field.is_required() and field.repr and name not in ("today", "stresses"):
            default = "none" if value is None else f"`{to_toml(value)}`"
            assert f"| `{name.rpartition('.')[2]}` | {default} |" in page


def test_every_public_name_exists_and_is_documented():
    page = (DOCS / "commands.md").read_text("utf-8")
    assert [name for name in bsopt.__all__ if f"`{name}`" not in page] == []
    assert all(callable(getattr(bsopt, name)) for name in bsopt.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
