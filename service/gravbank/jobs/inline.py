"""Running a job through the queue in this process, for a command that waits for it."""

import threading
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from gravadjust.progress import Progress
from gravbank.bank import jobs
from gravbank.bank.access import Caller
from gravbank.bank.connection import Bank
from gravbank.errors import GravbankError
from gravbank.jobs.queue import submit
from gravbank.jobs.worker import drain


def run_now(
    bank: Bank, caller: Caller, kind: str, parameters: Mapping[str, Any], progress: Progress
) -> jobs.JobView:
    """Run a job and return it once it has succeeded. Ctrl-C cancels it."""
    queue = f"inline-{uuid4().hex[:16]}"
    job = submit(bank, caller, kind, parameters, queue=queue)
    worker = threading.Thread(target=drain, args=(bank, queue), daemon=True)
    worker.start()
    try:
        while worker.is_alive():
            worker.join(0.2)
            job = jobs.get(bank, caller, job.id)
            if job.progress:
                progress(job.progress.stage, job.progress.done, job.progress.total)
    except KeyboardInterrupt:
        jobs.cancel(bank, caller, job.id)
        raise
    job = jobs.get(bank, caller, job.id)
    if job.state != "succeeded":
        raise GravbankError(job.error or f"Job {job.id} did not finish: it is {job.state}.")
    return job
