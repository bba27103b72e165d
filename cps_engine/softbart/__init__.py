"""Soft Bayesian additive regression trees (Linero and Yang 2018; Linero 2018 for sparsity)."""

from cps_engine.softbart.regression import sample

__all__ = ["sample"]
