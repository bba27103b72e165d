"""From a run to what it says about principal strata. Nothing here refits."""
