"""A polite, bounded HTTP client, and the rules for following links."""
