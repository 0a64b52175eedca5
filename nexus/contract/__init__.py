"""All that a plugin's author meets: interfaces, modules, options, the hand-over and errors."""
