"""Routes: in straight lines, or round masks. Round masks, lengths are in the finest one's cells."""
