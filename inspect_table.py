"""Show how a table would be read: `python inspect_table.py FILE`. As inspect.py, it would hide Python's own module."""

import argparse


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="tsadlab-inspect",
        description="Show how a table would be read: each column's role and why, the step, gaps, entities and labels.",
        epilog="Example: tsadlab-inspect fleet.csv data.entity_column=pump 'data.missing=[-200]'",
    )
    parser.add_argument("file", metavar="FILE", help="a file, a folder or a pattern")
    parser.add_argument("options", nargs="*", metavar="data.KEY=VALUE", help="how to read it, as for data=custom")
    arguments = parser.parse_args()
    # Imported late, so that --help does not wait for pandas.
    from tsadlab.pipeline.commands.inspect import run

    raise SystemExit(run([arguments.file, *arguments.options]))


if __name__ == "__main__":
    main()
