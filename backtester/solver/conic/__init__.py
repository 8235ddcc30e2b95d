"""Problems with a variance or a tracking error in, their proven optima out."""
