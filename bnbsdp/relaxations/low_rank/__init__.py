"""The basic SDP bound of a large matrix, from a factor of low rank."""
