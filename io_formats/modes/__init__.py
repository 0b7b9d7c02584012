"""Files of oscillation modes: our own tables, of any release, and GYRE's summaries."""
