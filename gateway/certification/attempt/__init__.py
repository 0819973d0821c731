"""One attempt at a test: the tap on its session, its market, its prompts and its grading."""
