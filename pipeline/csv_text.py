"""Write tables as CSV in which a user's text stays text."""

import re

import pandas as pd


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def csv_text(table: pd.DataFrame) -> str:
    def as_text(value: object) -> object:
        # A spreadsheet would run a name that starts like a formula.
        return re.sub(r"^(?=\s*[-+=@])", "'", one_line(value)) if isinstance(value, str) else value

    return table.map(as_text).to_csv(index=False, lineterminator="\n")
