"""What a client may ask without trading: securities, market data and status. News is sent from here too."""
