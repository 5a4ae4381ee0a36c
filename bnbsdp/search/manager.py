"""The search loop: the same for one process, a pool and a cluster."""

from bnbsdp.model.result import Status
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.parallel.scheduler import Crew
from bnbsdp.search.tree import Tree


def search(tree: Tree, crew: Crew, supervisor: Supervisor) -> None:
    """Hand out the best nodes and take in the reports, until there is a verdict or the run is stopped."""
    while not tree.verdict() and not supervisor.budget.interrupted:
        while (place := crew.vacancy()) and (task := tree.next_task(place.size, crew.places)):
            crew.assign(task, place)
        for task, report in crew.collect():
            tree.absorb(task, report)

    # Tasks that are cut short still bring better bounds and solutions.
    finished = tree.verdict() in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    crew.call_off(wait_for_others=not finished)
    while crew.busy and not supervisor.overdue:
        for task, report in crew.collect():
            tree.absorb(task, report)
