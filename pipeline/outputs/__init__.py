"""Explanations, the report and the exports, all made from the published views."""
