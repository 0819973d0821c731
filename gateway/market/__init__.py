"""The exchange itself: a command and a time go in, events come out. No I/O, clock or FIX."""
