"""The FIX acceptor: asyncio owns the bytes, and QuickFIX runs each session."""
