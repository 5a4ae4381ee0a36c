"""The search loop: the same for one process, a pool and a cluster."""

from bnbsdp.model.result import Status
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.parallel.scheduler import Scheduler
from bnbsdp.search.tree import Tree


def search(tree: Tree, scheduler: Scheduler, supervisor: Supervisor) -> None:
    """Hand out the best nodes and take in the reports, until there is a verdict or the run is stopped."""
    while not tree.verdict() and not supervisor.budget.interrupted:
        while (place := scheduler.vacancy()) and (task := tree.next_task(place.size, scheduler.places)):
            scheduler.assign(task, place)
        for task, report in scheduler.collect():
            tree.absorb(task, report)

    # Tasks that are cut short still bring better bounds and solutions.
    finished = tree.verdict() in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    scheduler.cancel(wait_for_others=not finished)
    while scheduler.busy and not supervisor.overdue:
        for task, report in scheduler.collect():
            tree.absorb(task, report)
