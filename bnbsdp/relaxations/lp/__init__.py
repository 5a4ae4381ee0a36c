"""The LP bound: the simplex method of HiGHS, the safe bound that judges it, and linear cuts."""
