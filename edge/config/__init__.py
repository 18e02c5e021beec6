"""config.toml: reading, checking, writing and editing it."""
