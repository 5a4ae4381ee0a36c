"""The interior-point methods: the standard form, the Schur complement, and the two iterations."""
