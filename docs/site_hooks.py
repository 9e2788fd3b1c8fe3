"""MkDocs hooks that add the README, the API reference, and the source files that the manual links to.

Links are written for the repository's host. Here each is pointed at the page that stands for its target.
"""

import inspect
import posixpath
import re
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import indent

from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

CHECKOUT = Path(__file__).resolve().parents[1]
ROOT_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
# The path of a relative link, without its anchor.
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+(?=[)#])")
# mkdocstrings needs the checkout under its import name, hence a link in this folder.
LINKS = TemporaryDirectory()


class Examples(Extension, Preprocessor):
    """Shows a docstring's `>>>` examples as code, where Markdown would see a quotation."""

    def extendMarkdown(self, md: Markdown) -> None:
        # After fenced code has been set aside.
        md.preprocessors.register(self, "examples", 10)

    def run(self, lines: list[str]) -> list[str]:
        return re.sub(r"(?m)^>>> .*(\n.+)*", lambda found: indent(found[0], "    "), "\n".join(lines)).split("\n")


@event_priority(50)
def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(Examples())
    if not (link := Path(LINKS.name, "tsadlab")).exists():
        link.symlink_to(CHECKOUT)
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [LINKS.name]


def on_files(files: Files, config: MkDocsConfig) -> None:
    for name, uri in ROOT_PAGES.items():
        files.append(File.generated(config, uri, abs_src_path=str(CHECKOUT / name)))
    targets = {target_of(x, page) for page in files.documentation_pages() for x in LINK.findall(page.content_string)}
    for target in targets:
        if (uri := site_path(target)).startswith("source/") and (CHECKOUT / target).exists():
            files.append(File.generated(config, uri, content=source_page(target)))
    (reference,) = [section["API reference"] for section in config.nav if "API reference" in section]
    for uri in reference:
        files.append(File.generated(config, uri, content=reference_page(Path(uri).stem)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def relinked(link: re.Match[str]) -> str:
        return posixpath.relpath(site_path(target_of(link[0], page.file)), posixpath.dirname(page.file.src_uri) or ".")

    return LINK.sub(relinked, markdown) if page.file.abs_src_path else markdown


def target_of(link: str, page: File) -> str:
    """The path in the repository that `link` on `page` leads to."""
    folder = "" if page.src_uri in ROOT_PAGES.values() else f"docs/{posixpath.dirname(page.src_uri)}"
    return posixpath.normpath(posixpath.join(folder, link))


def site_path(target: str) -> str:
    if target.startswith("docs/") and not target.endswith(".py"):
        return target.removeprefix("docs/")
    return ROOT_PAGES.get(target, f"source/{target}.md")


def source_page(target: str) -> str:
    """A file's text, or that of each file in a folder."""
    path, parts = CHECKOUT / target, ["---\nsearch: {exclude: true}\n---", f"# `{target}`"]
    for file in sorted(path.glob("*.*")) if path.is_dir() else [path]:
        heading = f"## `{file.name}`\n\n" if path.is_dir() else ""
        parts.append(f"{heading}````{file.suffix[1:]}\n{file.read_text(encoding='utf-8')}````")
    return "\n\n".join(parts)


def reference_page(package: str) -> str:
    """The package's public functions, and then its classes."""
    module = import_module(package)
    members = [getattr(module, name) for name in sorted(module.__all__, key=str.lower)]
    entries = [reference_entry(member) for member in sorted(members, key=inspect.isclass)]
    return "\n\n".join([f"# {package}", module.__doc__, *entries])


def reference_entry(member: type) -> str:
    """It is looked up where it is defined, since some packages import a name only on its first use."""
    return f"::: {member.__module__}.{member.__qualname__}"
