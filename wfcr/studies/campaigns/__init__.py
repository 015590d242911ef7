"""Campaigns: many methods on many instances, their store, and the tables of a paper.

Start with ``campaign.py``.
"""
