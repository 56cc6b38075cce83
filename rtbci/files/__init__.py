"""Readers for recordings and tables that other programs wrote."""
