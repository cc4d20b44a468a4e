"""Tests of independence and scores of families, on those moments."""
