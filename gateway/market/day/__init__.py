"""The trading day: listings, the opening, the close and halts."""
