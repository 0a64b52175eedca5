"""Four ways to pick the slow units, each judged in real time: sections II-E and III-B."""
