"""Decide where tasks run: in this process, in workers, or on a cluster."""

import os
from contextlib import closing
from dataclasses import replace

from rbtr_cli.batch.planning import Task
from rbtr_cli.batch.results import Results
from rbtr_cli.batch.settings import BatchSettings
from rbtr_cli.batch.workers import Events, run_in_workers, thread_settings
from rbtr_cli.operations.job import Operation, Outcome, perform
from rbtr_cli.operations.job.memory import PROGRAM, free_memory
from rbtr_cli.parallel import available_cores


def dispatch(operation: Operation, tasks: list[Task], settings: BatchSettings, results: Results) -> None:
    for task in tasks:
        if task.fault or task.skipped:
            results.take(task, Outcome({"error": task.fault} if task.fault else {"skipped": True}))
    pending = [task for task in tasks if task.index not in results.rows]
    cores = min(settings.jobs or available_cores(), available_cores())
    if not pending:
        return
    if settings.scheduler:
        from rbtr_cli.batch.cluster import run_on_cluster

        events = run_on_cluster(replace(operation, threads=settings.jobs or 1), pending, settings.scheduler)
    elif len(tasks) == 1:
        task = pending[0]
        os.environ.update(thread_settings(cores))
        results.take(
            task, perform(replace(operation, threads=cores), task, lambda told: results.take(task, told))
        )
        return
    else:
        events = _share_machine(operation, pending, cores)
    with closing(events):
        for task, event in events:
            results.take(task, event)


def _share_machine(operation: Operation, tasks: list[Task], cores: int) -> Events:
    """Split cores and memory evenly. Files too large for their share then run one at a time."""
    memory = operation.memory or free_memory()
    count = max(1, min(cores, len(tasks), memory // PROGRAM))
    share = replace(operation, threads=cores // count, memory=max(1, memory // count))
    too_large = []
    with closing(run_in_workers(share, tasks, count)) as events:
        for task, event in events:
            if count > 1 and isinstance(event, Outcome) and event.too_large:
                too_large.append(task)
            else:
                yield task, event
    yield from run_in_workers(replace(operation, threads=cores), too_large, 1)
