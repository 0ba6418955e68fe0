"""What the commands and assets do: sources, storage and indices put together."""
