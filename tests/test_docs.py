"""The examples in the README and the manual, run page by page in an empty folder.

A fence with a title is written to that file, Python fences share one namespace, and each
`sourcesim` line of a shell fence must succeed. The word `skip` after the language exempts one.

A text fence quotes the output of the shell fence before it. Its figures must be in that output,
in order; the words may differ. To bring the quotations of a page up to date, run

    SOURCESIM_REFRESH_DOCS=1 pytest tests/test_docs.py -k tutorial
"""

import inspect
import os
import re
import shlex
from pathlib import Path

import pytest
import typer

import sourcesim
from sourcesim._shared import MODELS, model_part
from sourcesim.cli.app import app
from tests.support.printed import missing_figures, requoted

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@each_page
def test_examples_run_and_print_the_figures_quoted(page, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    namespace, output, stale = {"__name__": "__main__"}, None, []

    def run_fence(fence):
        nonlocal output
        language, words, code = fence.groups()
        if "skip" in words.split():
            output = None
        elif title := re.search(r'title="(.+?)"', words):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page, "exec"), namespace)
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            output = "".join(run_line(cli, line) for line in lines)
        elif language == "text" and output is not None:
            if missing := missing_figures(code, output):
                stale.append(f"{missing} of\n{code}are not in\n{output}")
            return f"```text{words}\n{requoted(code, output)}```"
        return fence[0]

    refreshed = FENCE.sub(run_fence, text_of(page))
    if os.environ.get("SOURCESIM_REFRESH_DOCS"):
        page.write_text(refreshed, encoding="utf-8")
    else:
        assert not stale, "\n".join([*stale, "Set SOURCESIM_REFRESH_DOCS=1 to rewrite the page."])


def run_line(cli, line):
    """Run one line of a shell fence, and return what it prints."""
    if line.startswith("make demo"):
        (line,) = re.findall(r"^demo:.*\n\t\$\(BIN\)/(.+)", text_of("Makefile"), re.MULTILINE)
    if line.startswith("cd "):
        pytest.MonkeyPatch().chdir(line[3:])
    if not line.startswith("sourcesim"):
        return ""
    command, _, target = line.partition(" > ")
    done = cli(*shlex.split(command, comments=True)[1:])
    assert done.status == 0, f"{line}\n{done.err}"
    if target:
        Path(shlex.split(target)[0]).write_text(done.out, encoding="utf-8")
    return done.out + done.err


def test_a_stale_quotation_is_found_and_refreshed():
    output = "Seed 1.\nReserve 40 units.\nIt costs 1,250\na week.\nWrote 2 files.\n"
    quoted = "Reserve 37.5 units.\nIt costs 1,250 a week.\n"
    assert missing_figures(quoted, output) == [37.5]
    assert missing_figures("1,250 for 40", output) == [40]
    assert requoted(quoted, output) == "Reserve 40 units.\nIt costs 1,250\na week.\n"
    assert requoted("Seed 3.\n...\nWrote 1 files.\n", output) == "Seed 1.\n...\nWrote 2 files.\n"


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


def test_the_functions_said_to_take_jobs_are_those_that_do():
    sentence = re.search(r"^(`.+?) take `jobs=`", text_of("docs/reference/python.md"), re.M | re.S)
    said = set(re.findall(r"`(\w+)`", sentence[1].rpartition("\n\n")[2]))
    public = {name: getattr(sourcesim, name) for name in sourcesim.__all__}
    functions = {name: each for name, each in public.items() if inspect.isfunction(each)}
    assert said == {
        n for n, each in functions.items() if "jobs" in inspect.signature(each).parameters
    }
