"""Problems with a variance in, their proven optima out."""
