"""What all algorithms are built from: their base class, parameters, checks, and the ways into and out of core."""
