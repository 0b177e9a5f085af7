"""The policy behind `sensitivity`."""
