"""The one estimator: what is estimated, its interval, and what stands in its way."""
