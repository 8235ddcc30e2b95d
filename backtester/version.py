__version__ = "1.2.0"
"""The release, as text. Each saved run records the one that made it.

>>> import backtester
>>> backtester.__version__.split(".")[0]
'1'
"""
