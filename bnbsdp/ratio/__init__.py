"""Objectives that are a ratio of two others."""
