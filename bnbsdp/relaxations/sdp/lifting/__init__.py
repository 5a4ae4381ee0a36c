"""From a 0-1 model and a box to the SDP of that node: the relaxation M+(P1, P2)."""
