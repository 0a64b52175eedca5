"""Other tools' formats, to and from scenario tables."""
