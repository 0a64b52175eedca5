"""The market `optimal`: all hours at once, at least cost."""
