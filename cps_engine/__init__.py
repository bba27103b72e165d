"""Continuous principal stratification."""
