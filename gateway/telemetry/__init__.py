"""The structured log, and the lines that events become."""
