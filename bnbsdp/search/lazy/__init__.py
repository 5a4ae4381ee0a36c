"""Lazy rows: a function of the user's sees each candidate, and may return rows that cut it off.

Only the thread that called `solve` runs the function. The background thread waits for its answer. A worker
cannot: it leaves its node open, and sends the candidate to the manager. So a cutoff always belongs to an
accepted solution. New rows interrupt the node at hand, which goes on with a node solver that knows them.
"""
