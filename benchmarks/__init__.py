"""Measures the gateway beside its first release and a bare C++ acceptor. See docs/performance.md."""
