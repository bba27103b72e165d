"""The compiled loops of the tree sampler."""
