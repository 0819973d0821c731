"""Why an order did what it did."""

from gateway.explain.telling import Teller, story
from gateway.explain.terminal import render

__all__ = ["Teller", "render", "story"]
