"""MkDocs hooks: the README as the home page and the menu, and an API reference of public names.

The pages stay plain Markdown that reads well in a clone, and nothing is listed twice.
"""

import inspect
import re
from pathlib import Path

from mkdocs.structure.files import File

import sourcesim

ROOT = Path(__file__).parents[1]
API_FOLDER = "reference/api"


def readme():
    return (ROOT / "README.md").read_text(encoding="utf-8")


def api_pages():
    """The public objects, by the title of their page."""
    public = [getattr(sourcesim, name) for name in sorted(sourcesim.__all__)]
    classes = [each for each in public if inspect.isclass(each)]
    return {
        "Functions": [each for each in public if inspect.isfunction(each)],
        "Classes": [each for each in classes if not issubclass(each, Exception)],
        "Plots": [getattr(sourcesim.plots, name) for name in sourcesim.plots.__all__],
        "Errors": [each for each in classes if issubclass(each, Exception)],
    }


def on_config(config):
    """The menu follows the README's table, in which a row in bold opens a section."""
    menu = section = [{"Home": "index.md"}]
    listed = set()
    for cell in re.findall(r"^\| (.+?) \|", readme(), re.MULTILINE):
        if heading := re.fullmatch(r"\*\*(.+)\*\*", cell):
            section = []
            menu.append({heading[1]: section})
        for title, page in re.findall(r"\[(.+?)\]\(docs/(.+?\.md)\)", cell):
            if page not in listed:
                listed.add(page)
                section.append({title[0].upper() + title[1:]: page})
    menu.append({"API": [{title: f"{API_FOLDER}/{title.lower()}.md"} for title in api_pages()]})
    config.nav = [entry for entry in menu if all(entry.values())]
    return config


def on_files(files, config):
    pages = {
        "index.md": readme().replace("](docs/", "](").replace("](LICENSE)", "](LICENSE.txt)"),
        "LICENSE.txt": (ROOT / "LICENSE").read_text(encoding="utf-8"),
    }
    for title, objects in api_pages().items():
        home = "sourcesim.plots" if title == "Plots" else "sourcesim"
        entries = [f"::: {each.__module__}.{each.__name__}" for each in objects]
        opening = f"# {title}\n\nImport these from `{home}`."
        pages[f"{API_FOLDER}/{title.lower()}.md"] = "\n\n".join([opening, *entries])
    for path, text in pages.items():
        files.append(File.generated(config, path, content=text))
    return files


def on_page_markdown(markdown, **_):
    """`skip` after a fence's language is for the tests of the docs, and no part of Markdown."""
    return re.sub(r"^(```\w+) skip\b", r"\1", markdown, flags=re.MULTILINE)
