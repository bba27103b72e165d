"""What a run can and cannot tell: each check gives a table to plot and findings in words."""
