"""Choose where to open shops, as a QUBO in dimod, and list the three best plans.

A QUBO minimises a quadratic function of 0-1 variables, with no constraints. An annealer samples good plans.
This sampler returns the best ones, and proves that there are none better.
"""

import itertools
import math

import dimod

from bnbsdp.interfaces.dimod import BNBSDPSampler

# Each site's place on the map in km, and the profit of a shop there if it had no neighbours.
SITES = {
    "abbey": ((0, 1), 31), "bridge": ((2, 0), 42), "castle": ((4, 1), 37), "docks": ((7, 0), 28),
    "elms": ((1, 3), 35), "forum": ((3, 3), 58), "gate": ((5, 3), 46), "harbour": ((7, 2), 33),
    "inn": ((0, 5), 24), "junction": ((2, 5), 44), "kiln": ((4, 5), 39), "lock": ((6, 5), 41),
    "mill": ((1, 7), 27), "north": ((3, 7), 30), "orchard": ((5, 7), 26), "park": ((7, 7), 34),
}  # fmt: skip

# dimod minimises an energy, so a profit counts as negative.
bqm = dimod.BinaryQuadraticModel("BINARY")
for site, (_, profit) in SITES.items():
    bqm.add_linear(site, -profit)

# Two open shops take customers from each other, and the more so the closer they are.
for a, b in itertools.combinations(SITES, 2):
    distance = math.dist(SITES[a][0], SITES[b][0])
    bqm.add_quadratic(a, b, round(45 * math.exp(-distance / 2)))

# The options of `bnbsdp.solve` go here. Without `solutions`, the sample set holds the best plan alone.
samples = BNBSDPSampler().sample(bqm, solutions=3, time_limit=60)

for plan in samples.data():
    opened = [site for site in SITES if plan.sample[site]]
    print(f"profit {-plan.energy:g}: {', '.join(opened)}")

# "optimal" says that no other plan beats the last of these. After a time limit it would be "time_limit".
print(f"{samples.info['status']}, among {2 ** len(SITES):,} plans")
