"""Download and verify datasets, for machines that have no network: `python fetch.py msl smap`."""

import argparse
import logging


def main() -> None:
    parser = argparse.ArgumentParser(prog="tsadlab-fetch", description="Download and verify datasets; train nothing.")
    pinned = "msl, smap, smd, nab, skab, batadal, mgab or mscloud; others are only read"
    parser.add_argument("datasets", nargs="+", metavar="DATASET", help=pinned)
    parser.add_argument("--entities", nargs="+", metavar="NAME", help="only these, as with data.entities")
    parser.epilog = "The files go under $TSADLAB_DATA, or else into the cache, where train.py looks for them."
    arguments = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("tsadlab").setLevel(logging.INFO)
    # Imported late, so that --help does not wait for PyTorch.
    from tsadlab.pipeline.commands.fetch import dataset_names, fetch
    from tsadlab.pipeline.errors import RunError

    try:
        names = dataset_names(arguments.datasets)
    except RunError as error:
        raise SystemExit(f"Error: {error}") from None
    raise SystemExit(0 if fetch(names, arguments.entities) else 1)


if __name__ == "__main__":
    main()
