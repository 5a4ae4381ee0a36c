"""The SDP bound of a partition, on a matrix with one row for each item."""
