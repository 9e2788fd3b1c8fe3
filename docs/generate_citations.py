"""Write the tables of citations.md from the references that `paper=` cites: `python docs/generate_citations.py`."""

import re
import unicodedata
from collections import defaultdict
from pathlib import Path

from tsadlab.pipeline.files import write_whole
from tsadlab.pipeline.reports.paper.citations import OF_CLASSES, OF_DATASETS, entries
from tsadlab.pipeline.settings import CONF

PAGE = Path(__file__).with_name("citations.md")
GROUPS = {"Detectors": "model", "Protocols": "protocols", "Threshold rules": "threshold"}
# LaTeX's accents, as Unicode's combining marks.
ACCENTS = {"`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", '"': "\u0308", "v": "\u030c", "c": "\u0327"}


def plain_text(latex: str) -> str:
    text = re.sub(r"""\\([`'^~"]|[vc]\b) ?\{?(\w)""", lambda found: found[2] + ACCENTS[found[1]], latex)
    return " ".join(unicodedata.normalize("NFC", re.sub(r"[{}]", "", text)).replace("--", "\N{EN DASH}").split())


def reference(key: str) -> str:
    """The entry `key` of references.bib as one line."""
    fields = {name: plain_text(value) for name, value in re.findall(r"(?ms)^\s+(\w+) = \{(.*?)\},$", entries()[key])}
    names = [" ".join(reversed(name.split(", "))) for name in fields["author"].split(" and ")]
    authors = ", ".join(names).replace(", others", " et al")
    where = [fields[name] for name in ("booktitle", "journal", "howpublished", "year") if name in fields]
    where += [f"doi:{fields['doi']}"] if "doi" in fields else []
    return f"{authors}. *{fields['title']}*. {', '.join(where)}."


def keys_of_group(group: str) -> dict[str, str]:
    """The keys of the papers behind each file of a config group, by the classes that the file names."""
    keys = {}
    for path in sorted((CONF / group).glob("*.yaml")):
        targets = ".".join(re.findall(r"_target_: (\S+)", path.read_text("utf-8")))
        keys[path.stem] = ",".join(OF_CLASSES.get(name, "") for name in targets.split("."))
    return keys


def section(title: str, keys_by_name: dict[str, str]) -> str:
    """A table with a row for each paper, and the names that it stands behind."""
    names = defaultdict(list)
    for name, keys in keys_by_name.items():
        for key in dict.fromkeys(filter(None, keys.split(","))):
            names[key].append(f"`{name}`")
    rows = [f"| {', '.join(own)} | {reference(key)} |" for key, own in names.items()]
    return "\n".join([f"## {title}", "", "| For | Cite |", "|---|---|", *rows])


def page() -> str:
    """The text of the page, with new tables between its two marks."""
    sections = [section(title, keys_of_group(group)) for title, group in GROUPS.items()]
    tables = "\n\n".join(["<!-- references -->", *sections, section("Datasets", OF_DATASETS), "<!-- end -->"])
    return re.sub(r"(?s)<!-- references -->.*<!-- end -->", lambda _: tables, PAGE.read_text("utf-8"))


if __name__ == "__main__":
    write_whole(PAGE, page().encode())
