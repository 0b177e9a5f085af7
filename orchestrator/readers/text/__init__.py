"""From a text file to its table: the encoding, the delimiter, the header and the rows."""
