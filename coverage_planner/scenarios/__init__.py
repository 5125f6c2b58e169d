"""Ready problems: the paper's, and the simulated bay."""
