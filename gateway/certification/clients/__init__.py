"""What takes tests from outside the gateway: over HTTP, with a broker's driver or our reference client."""
