"""One date: scenarios or a market in; a portfolio, a frontier or a list of trades out."""
