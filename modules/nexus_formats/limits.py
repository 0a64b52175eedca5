"""What the converters must know of the scenario format."""

FORMAT = 1
MAX_HOURS = 30 * 8784
