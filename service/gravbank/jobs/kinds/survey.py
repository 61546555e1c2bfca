"""The reduction and adjustment of a land survey, into a source."""

from gravbank.bank.survey.storing import store_survey
from gravbank.bank.survey.views import SurveyOptions
from gravbank.jobs.task import Outcome, Task


def run(task: Task) -> Outcome:
    """The result says which revision of which source the survey became."""
    options = SurveyOptions.model_validate(task.parameters["options"])
    done = store_survey(task.bank, task.caller, task.parameters["file"], options, task.progress)
    return Outcome(done.model_dump(mode="json"))
