import numpy as np

from coterie.algorithms.influence.index import SampleIndex, check_index
from coterie.algorithms.influence.rows import picked
from coterie.algorithms.influence.stock import PackedStock


def check_stocks(stocks, graph):
    """Stocks that queries have added to must pass the check of a stored index."""
    packed = (
        PackedStock(
            np.append(0, np.cumsum(stock.highs - stock.lows)),
            picked(stock.samples, stock.lows, stock.highs),
        )
        for stock in stocks
    )
    check_index(SampleIndex(*packed), graph)
