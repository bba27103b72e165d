"""Running chains, and what is known of a run before any stratum is chosen."""
