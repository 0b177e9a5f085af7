"""From a table to its replications: what each column is for, and which rows belong together."""
