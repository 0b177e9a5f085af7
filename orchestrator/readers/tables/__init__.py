"""Tables, their columns and their cells, whatever kind of file they came from."""
