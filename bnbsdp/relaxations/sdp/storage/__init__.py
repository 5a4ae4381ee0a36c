"""The two ways to store the rows of a node's SDP. Every engine takes both."""
