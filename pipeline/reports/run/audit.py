"""The audit of a run's data, in plain words."""

from collections.abc import Mapping

from ...records import Record
from ..tables import some_of

# Shares from which a finding is called out as a flaw.
DENSE, DOMINANT, LATE, TRIVIAL = 0.1, 0.25, 0.7, 0.8


def audit_lines(record: Record) -> list[str]:
    return [*_about_labels(record), *_about_channels(record)]


def _about_labels(record: Record) -> list[str]:
    if (audit := record.get("audit")) is None:
        return []
    dense, longest, late = audit["anomalous_share"], audit["longest_segment_share"], audit["second_half_share"]
    lines = [
        f"{dense:.1%} of the test steps are anomalous."
        + " That is far more than in most real use, and flatters precision." * (dense >= DENSE),
        f"The longest segment holds {longest:.0%} of the anomalous steps."
        + " Finding or missing that one decides much of every metric." * (longest >= DOMINANT),
        f"{late:.0%} of the anomalous steps lie in the second half of their recording; on average they come "
        f"{audit['mean_position']:.0%} of the way through, where 50% would be even."
        + " A score that only rises with time does well here."
        * (late >= LATE),
    ]
    if simple := audit["simple_baseline"]:
        lines.append(
            f"The simple baseline {simple['name']} already finds {simple['segments_found']:.0%} of the segments at its "
            f"validation threshold, with false alarms on {simple['false_alarm_rate']:.1%} of the normal steps."
            + " Finding them says little about a detector."
            * (simple["segments_found"] >= TRIVIAL)
        )
    return lines


def _about_channels(record: Record) -> list[str]:
    data = record["data"]
    if "constant_channels" not in data:
        return ["The channels were not checked, since only scores are at hand."]
    constant, far = (
        _named(by_group, len(record["groups"])) for by_group in (data["constant_channels"], data["far_channels"])
    )
    return [
        f"Constant in training, so that any move looks extreme: {constant}."
        if constant
        else "No channel is constant in training.",
        f"Far outside their training range in normal test steps, which causes false alarms: {far}."
        if far
        else "No channel lies far outside its training range in the normal test steps.",
    ]


def _named(by_group: Mapping[str, list[str]], groups: int) -> str:
    if groups == 1:
        return some_of([name for names in by_group.values() for name in names], 10)
    return some_of(f"{group} ({some_of(names, 3)})" for group, names in by_group.items())
