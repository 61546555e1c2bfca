"""The kinds of job. Module NAME is kind NAME, and has `run(task: Task) -> Outcome`.

A job may be run twice, so `run` must leave the bank the same if it is.
"""
