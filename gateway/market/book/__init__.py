"""Where orders wait: the ladders, the stops, the queuing book and the order store."""
