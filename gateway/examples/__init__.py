"""A small order management system (OMS) that takes the certification tests: `python -m gateway.examples.oms`.

It imports nothing else of the gateway's, so it can be copied as the start of a driver of your own.
"""
