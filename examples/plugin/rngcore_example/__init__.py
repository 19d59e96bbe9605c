"""A law, a method and an engine, added to rngcore through entry points."""
