"""The searches: from a poset to an independence map, GSPo, its starts, the exact search."""
