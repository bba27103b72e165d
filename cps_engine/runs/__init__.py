"""The run file, the store of runs on this computer, and background fits."""
