"""Write tables as CSV in which a user's text stays text."""

import re

import pandas as pd


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def as_text(text: str) -> str:
    """A spreadsheet would run a name that starts like a formula."""
    return re.sub(r"^(?=\s*[-+=@])", "'", one_line(text))


def csv_text(table: pd.DataFrame) -> str:
    guarded = table.map(lambda value: as_text(value) if isinstance(value, str) else value)
    return guarded.to_csv(index=False, lineterminator="\n")
