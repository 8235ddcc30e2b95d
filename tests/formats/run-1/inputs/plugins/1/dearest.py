from backtester import strategy


@strategy
def dearest(window):
    return {window.extra["signal"].iloc[-1].idxmax(): 1}
