"""A name in, a Market out: cards, the catalogue, the store, downloads and the simulation."""
