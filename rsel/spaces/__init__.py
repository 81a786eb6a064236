"""Designs given as ranges: counting them, listing or sampling them, and finding neighbours."""
