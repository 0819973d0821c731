"""Reading FIX logs, and the checks that `gateway lint` and certification's warnings share."""
