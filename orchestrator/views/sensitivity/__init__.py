"""The views of a sensitivity study."""
