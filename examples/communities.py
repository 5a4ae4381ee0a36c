"""Find the communities of a social network, with a proof that no others are better.

Modularity scores a division of a network: the share of the edges that lie inside the groups, less the share
that chance would put there. The usual methods look for a high score, and cannot say how high it could be.
"""

import networkx as nx

from bnbsdp import graphs

# Zachary's karate club (1977) comes with networkx: 34 members, and an edge for each friendship. We copy the
# edges alone, because their attribute `weight` would count otherwise.
club = nx.Graph(nx.karate_club_graph().edges())

greedy = nx.community.greedy_modularity_communities(club)
print(f"networkx's greedy method: modularity {nx.community.modularity(club, greedy):.4f}")

# The number of communities is not given: the search finds that too.
best = graphs.modularity(club, time_limit=60)
print(f"bnbsdp: modularity {best.objective:.4f}, {best.status}")
for members in best.parts:
    print("  community:", *sorted(members))

# `bound` holds even if the time limit stops the search, so it can grade any other method's answer.
shortfall = 1 - nx.community.modularity(club, greedy) / best.bound
print(f"no division passes {best.bound:.4f}, so the greedy one falls short by {shortfall:.0%}")
