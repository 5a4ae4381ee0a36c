"""Seat twelve guests at three tables, so that friends sit together and rivals do not.

The model is the one that you would write for any solver of PuLP. Only the line that solves it names bnbsdp.
"""

import itertools

import pulp

import bnbsdp

GUESTS = ["Ada", "Ben", "Cleo", "Dev", "Eva", "Finn", "Gus", "Hana", "Ivo", "Jo", "Kit", "Lea"]
TABLES, SEATS = range(3), 4
# What it is worth that two guests share a table. A negative score is a pair that would rather not.
SCORES = {
    ("Ada", "Ben"): 9, ("Ada", "Cleo"): 4, ("Ada", "Gus"): 6, ("Ada", "Kit"): -5, ("Ben", "Dev"): 7,
    ("Ben", "Eva"): -6, ("Ben", "Lea"): 3, ("Cleo", "Dev"): -4, ("Cleo", "Eva"): 8, ("Cleo", "Hana"): 5,
    ("Dev", "Finn"): 6, ("Dev", "Gus"): -7, ("Dev", "Jo"): 2, ("Eva", "Finn"): 5, ("Eva", "Ivo"): 4,
    ("Finn", "Gus"): 3, ("Finn", "Hana"): -8, ("Finn", "Kit"): 7, ("Gus", "Hana"): 6, ("Gus", "Lea"): 4,
    ("Hana", "Ivo"): 2, ("Hana", "Jo"): 5, ("Ivo", "Jo"): 9, ("Ivo", "Kit"): -3, ("Ivo", "Lea"): 5,
    ("Jo", "Kit"): 4, ("Jo", "Lea"): -6, ("Kit", "Lea"): 8,
}  # fmt: skip
NEVER_TOGETHER = [("Cleo", "Ivo"), ("Dev", "Kit")]

model = pulp.LpProblem("seating", pulp.LpMaximize)
sits = {(g, t): model.add_variable(f"{g}_at_{t}", cat="Binary") for g, t in itertools.product(GUESTS, TABLES)}
for guest in GUESTS:
    model += pulp.lpSum(sits[guest, t] for t in TABLES) == 1
for t in TABLES:
    model += pulp.lpSum(sits[guest, t] for guest in GUESTS) == SEATS
    for a, b in NEVER_TOGETHER:
        model += sits[a, t] + sits[b, t] <= 1

# "Both sit at table t" is the product of two variables. PuLP has no products, so each gets a variable of its
# own, and three constraints that tie it to its factors.
earned = []
for ((a, b), score), t in itertools.product(SCORES.items(), TABLES):
    both = model.add_variable(f"{a}_and_{b}_at_{t}", cat="Binary")
    model += both <= sits[a, t]
    model += both <= sits[b, t]
    model += both >= sits[a, t] + sits[b, t] - 1
    earned.append(score * both)
model += pulp.lpSum(earned)

solver = bnbsdp.BNBSDP(msg=False, timeLimit=60)
model.solve(solver)

# The answer is in PuLP's variables, as usual. The tables are all alike, so their numbers mean nothing.
tables = sorted([guest for guest in GUESTS if sits[guest, t].varValue == 1] for t in TABLES)
for table in tables:
    print("table:", ", ".join(table))

# `solver.result` tells more. The solver saw that the extra variables are products, and searched without them.
result = solver.result
print(f"{result.status}: the score is {result.objective:g}, and no plan scores over {result.bound:g}")
print(f"{result.recovered_columns} of the {len(model.variables())} variables were products of others")
