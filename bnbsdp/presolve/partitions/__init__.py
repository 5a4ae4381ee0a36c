"""Recognising that a model is about a partition of items into classes, and reasoning on one."""
