"""Measures the gateway beside a bare QuickFIX acceptor. See docs/performance.md."""
