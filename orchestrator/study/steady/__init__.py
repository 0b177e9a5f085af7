"""The study of a steady state: its outputs, their phases, and the scout."""
