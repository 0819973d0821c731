"""What the exchange has laid down: a class's parameters, the calendar and the four venues."""
