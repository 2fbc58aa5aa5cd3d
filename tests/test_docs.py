"""The examples in the README and the manual, run page by page in an empty folder.

A fence with a title is written to that file, Python fences share one namespace, and each
`sourcesim` line of a shell fence must succeed. The word `skip` after the language exempts one.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer

import sourcesim
from sourcesim._shared import MODELS, model_part
from sourcesim.cli.app import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@each_page
def test_examples_run(page, cli):
    namespace = {"__name__": "__main__"}
    for language, words, code in FENCE.findall(text_of(page)):
        if "skip" in words.split():
            continue
        if title := re.search(r'title="(.+?)"', words):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page, "exec"), namespace)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                run_line(cli, line)


def run_line(cli, line):
    if line.startswith("cd "):
        pytest.MonkeyPatch().chdir(line[3:])
    if line.startswith("sourcesim"):
        command, _, target = line.partition(" > ")
        done = cli(*shlex.split(command, comments=True)[1:])
        assert done.status == 0, f"{line}\n{done.err}"
        if target:
            Path(shlex.split(target)[0]).write_text(done.out, encoding="utf-8")


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCE.sub("", text_of(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_the_readme_lists_every_page():
    readme = text_of("README.md")
    assert [page for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


def test_every_public_name_is_documented():
    reference = text_of("docs/reference/python.md")
    names = [*sourcesim.__all__, *sourcesim.plots.__all__]
    assert [name for name in names if not re.search(rf"`(plots\.)?{name}[`(]", reference)] == []


def test_every_command_and_option_is_documented():
    reference = text_of("docs/reference/commands.md")
    for name, command in typer.main.get_command(app).commands.items():
        options = [flag for each in command.params for flag in each.opts if flag.startswith("--")]
        assert [word for word in (name, *options) if f"`{word}" not in reference] == [], name


@pytest.mark.parametrize("model", MODELS)
def test_every_policy_is_documented(model):
    page, names = text_of(f"docs/models/{model}.md"), model_part("policies", model, "CATALOGUE")
    assert [name for name in names.specs if f"`{name}`" not in page] == []
