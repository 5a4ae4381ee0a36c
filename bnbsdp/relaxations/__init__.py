"""The LP bound, the SDP cutting loop, and the choice between them."""
