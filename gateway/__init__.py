"""A FIX order gateway that behaves like a Cboe options exchange.

The public Python API is `gateway.client` and `gateway.testing`. Every other module is internal.
"""
