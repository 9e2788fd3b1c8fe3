"""The end of every command: evaluate, write the run folder, print the table, tell W&B."""

from pathlib import Path

import torch

from .alarms import alarm_events, raise_alarms
from .judging import Judging
from .provenance import describe_code
from .reports.run_report import write_report
from .results import judge
from .run_folder import Record, write_run
from .scores import Scores
from .segments import describe_segments
from .summary import format_summary
from .tracking import Tracker


def finish(
    folder: Path, scores: Scores, about: Record, judging: Judging, device: torch.device, tracker: Tracker
) -> Record:
    """`about` says what was scored and how; the returned record adds the results."""
    if scores.test.label.any():
        results, events = judge(scores, judging, about["data"]["periods"], device), describe_segments(scores, judging)
    else:
        scores, results = raise_alarms(scores, judging)
        events = alarm_events(scores)
    record = results | about | describe_code()
    write_report(folder, scores, events, record, judging)
    write_run(folder, scores, events, record)
    print(f"\n{format_summary(record, judging.protocols)}\n\nSaved in {folder}", flush=True)
    tracker.log_results(record, scores, judging.protocols)
    return record
