"""What changes in the parameters where rows are lazy."""

# Early on, the LP lacks most of its rows, and only whole points bring more. So dives are worth more than
# strong branching, and a local search, which would mostly find points that are refused, can wait.
FOR_LAZY_ROWS = {
    "branching.probing_work": 0.0,
    "heuristics.share_without_solution": 1.5,
    "heuristics.quiet_work": 2.0,
}
