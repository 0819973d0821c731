"""An order's path: entry, matching, display, drill-throughs, quotes and busts."""
