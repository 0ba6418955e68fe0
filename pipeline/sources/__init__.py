"""A module per publisher: its citation, where its documents are, and bytes to typed rows."""
