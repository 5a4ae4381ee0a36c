"""Who runs the tasks of a search: a thread, a pool of processes, an executor or a cluster."""
