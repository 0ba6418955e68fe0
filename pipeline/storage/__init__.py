"""The archive, the warehouse and the published copy."""
