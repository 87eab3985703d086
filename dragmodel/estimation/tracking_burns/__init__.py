"""The search for undeclared burns in ranges and range rates. `docs/theory/tracking.md` describes the method."""
