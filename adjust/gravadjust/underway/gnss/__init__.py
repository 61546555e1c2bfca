"""GPS positions from pseudoranges and broadcast orbits, and velocity from the carrier."""
