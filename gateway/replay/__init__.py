"""Sends the requests of a broker's FIX log through a gateway of its own."""
