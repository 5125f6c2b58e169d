"""Ready-made problems: the paper's, the simulated bay, and the example files."""
