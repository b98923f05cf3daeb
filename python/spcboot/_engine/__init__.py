"""Jobs, and running them on the core or an executor."""
