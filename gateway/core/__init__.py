"""What orders the market's commands: the sequencer, order entry, the away feed and the simulator."""
