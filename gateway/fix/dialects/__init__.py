"""All that differs among FIX versions and dialects."""
