"""An ingest of uploaded files."""

from gravbank.bank.ingest.from_files import ingest_files
from gravbank.bank.ingest.options import IngestOptions
from gravbank.bank.ingest.uploads import restored
from gravbank.jobs.task import Outcome, Task


def run(task: Task) -> Outcome:
    """The result is the report. Run again, it finds the sources it has stored unchanged."""
    options = IngestOptions.model_validate(task.parameters["options"])
    with restored(task.bank, task.parameters["files"]) as files:
        report = ingest_files(task.bank, task.caller, files, options, task.progress)
    return Outcome(report.model_dump(mode="json"), error=report.failure())
