"""Handing out batches of numbered units and adding up what comes back. It knows no algorithm by name."""
