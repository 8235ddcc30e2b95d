"""Problems with a most number of holdings or a least position in, the best portfolio found out."""
