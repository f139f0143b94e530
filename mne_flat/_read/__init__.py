"""Channels and samples in bounded blocks, whatever holds them."""
