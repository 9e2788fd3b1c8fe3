"""Keep stand-ins for a published dataset out of the tables. Size is the only evidence: no form has a fixed hash."""

from ...data.dataset import Summary

# Starts the error in `job.json` of a job that was left out, which is no failure.
NOT_RUN = "Not run: "
# Of each form in which the whole dataset circulates; the shorter SWaT and WADI are GDN's, downsampled.
TEST_ROWS = {
    "msl": (73_729,),
    "smap": (427_617, 435_826),
    "swat": (449_919, 44_991),
    "wadi": (172_801, 17_280),
}
# Fewer rows than the shortest series has, training and test rows together.
FEWEST_ROWS = {"msl": 1_500, "smap": 4_000, "smd": 40_000, "ucr": 6_000, "nab": 1_100, "tsb": 700, "tsb_ad": 700}
FEWEST_ROWS |= dict.fromkeys(("hai", "aiops_kpi", "micro", "gaia"), 1_000)
# Ports differ by a few rows at the ends.
TOLERANCE = 10


def why_not_genuine(summary: Summary, is_whole: bool) -> str | None:
    """Why the data as read cannot be the published dataset, or None. `is_whole` is false for a selection of it."""
    name, test_rows = summary["name"], summary["test_rows"]
    if is_whole and name in TEST_ROWS and all(abs(test_rows - rows) > TOLERANCE for rows in TEST_ROWS[name]):
        found = f"have {test_rows:,} test rows, and the published data has {TEST_ROWS[name][0]:,}"
    elif (rows := summary["train_rows"] + test_rows) < FEWEST_ROWS.get(name, 0):
        found = f"have only {rows:,} rows"
    else:
        return None
    return f"the files given as {name} {found}, so they are not reported under that name."
