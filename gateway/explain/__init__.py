"""Why an order did what it did."""

from gateway.explain.telling import story
from gateway.explain.terminal import render

__all__ = ["render", "story"]
