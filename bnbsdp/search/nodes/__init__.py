"""What happens at one node, and once before the first: propagate, bound, round, fix, branch."""
