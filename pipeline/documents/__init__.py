"""Readers of file formats, shared by all sources. They know nothing about housing."""
