"""Plug-ins for modelling libraries."""
