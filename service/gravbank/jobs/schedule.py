"""The re-adjustment that workers start by the clock."""

import procrastinate
from croniter import croniter

from gravbank.bank.access import Caller
from gravbank.bank.connection import Bank
from gravbank.bank.readjust.request import AdjustmentRequest
from gravbank.errors import InvalidInputError
from gravbank.jobs.queue import submit
from gravbank.settings import Settings

SCHEDULE = Caller("schedule", "admin")


def check(settings: Settings) -> None:
    """Refuse a bad schedule when the worker starts, not at night."""
    if settings.adjust_cron != "off":
        if not croniter.is_valid(settings.adjust_cron):
            raise InvalidInputError(
                f"GRAVBANK_ADJUST_CRON is {settings.adjust_cron!r}: neither a cron line such as "
                "'0 2 * * *' nor 'off'."
            )
        AdjustmentRequest.assemble(file=settings.adjust_settings).resolved()


def register(app: procrastinate.App, bank: Bank) -> None:
    """Add the periodic task. Procrastinate sees to it that one worker starts each run."""
    if bank.settings.adjust_cron == "off":
        return

    @app.periodic(cron=bank.settings.adjust_cron)
    @app.task(name="start_scheduled_adjustment", queueing_lock="schedule")
    def start(timestamp: int) -> None:
        submit(bank, SCHEDULE, "scheduled_adjust", {})
