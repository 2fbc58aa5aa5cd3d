"""Presenting results: text, tables, plots, pages and files."""
