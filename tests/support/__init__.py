"""Builders for made-up documents in the publishers' layouts, and a loopback server for them."""
