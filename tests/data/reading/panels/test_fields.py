"""Headers in the shapes that vendors use, over made-up numbers."""

import json

import pytest
from support import write

from backtester import InputError, load_data


def read(header, cells):
    rows = "".join(f"{cells}\n".replace("DAY", f"2024-01-{day}") for day in (15, 16, 17))
    return load_data(write("x.csv", f"{header}\n{rows}")).prices.iloc[0].to_dict()


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Data;Apertura;Prezzo ufficiale;Volumi", "DAY;1,5;2,5;900", {"x": 2.5}),
        ("Datum;Schlußkurs;Bereinigter Schlusskurs;Umsatz", "DAY;1,5;2,5;900", {"x": 2.5}),
        ("Data;Zamknięcie;Skorygowane zamknięcie", "DAY;1,5;2,5", {"x": 2.5}),
        ("timestamp,1. open,4. close,5. adjusted close", "DAY,1.5,2,2.5", {"x": 2.5}),
        ("Date,LOW,OPEN,AAPL", "DAY,1.5,2.5,3.5", {"LOW": 1.5, "OPEN": 2.5, "AAPL": 3.5}),
        ("Date,Year,Month,A", "DAY,2024,1,2.5", {"A": 2.5}),
        ("Date,A,B\nSector,Energy,Banks", "DAY,1.5,2.5", {"A": 1.5, "B": 2.5}),
        ("Date,A,B\n,EUR,EUR", "DAY,1.5,2.5", {"A": 1.5, "B": 2.5}),
        ("Name,Alpha,Beta\nCode,A,B\nCURRENCY,E,E", "DAY,1.5,2.5", {"A": 1.5, "B": 2.5}),
        (",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST", "DAY,1.5,2.5", {"A": 1.5, "B": 2.5}),
        ("A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "DAY,1.5,,DAY,2.5", {"A": 1.5, "B": 2.5}),
        ("Date,A,A,B,B\n,Open,Close,Open,Close", "DAY,1,1.5,2,2.5", {"A": 1.5, "B": 2.5}),
        ("PERMNO,date,TICKER,PRC", "10107,DAY,A,-2.5", {"10107": 2.5}),
        ("データ日付,終値,始値,高値,安値", "DAY,2.5,2.4,2.6,2.3", {"x": 2.5}),
        ("日付,始値,高値,安値,終値,出来高,調整後終値", "DAY,5,6,4,5.5,900,2.5", {"x": 2.5}),
        ("日期,股票代码,名称,收盘价,最高价,前收盘", "DAY,'600001,甲,2.5,2.6,2.4", {"600001": 2.5}),
        ("日期,收盘,收盘价(后复权),成交量", "DAY,1.5,2.5,900", {"x": 2.5}),
        ("일자,종가,대비,시가,거래량", 'DAY,"2,500.5",10,"2,400.5",900', {"x": 2500.5}),
        ("Дата;Цена;Откр.;Макс.;Мин.;Объём", "DAY;2,5;2,4;2,6;2,3;1,2M", {"x": 2.5}),
        ("Data;Fechamento;Fechamento ajustado", "DAY;1,5;2,5", {"x": 2.5}),
        ("日期Date,开盘Open,收盘Close", "DAY,1.5,2.5", {"x": 2.5}),
        ("基準日,基準価額(円),基準価額（分配金再投資）(円)", "DAY,1.5,2.5", {"x": 2.5}),
        ("Date,Prev Close,Last,Close,VWAP", "DAY,1,1.5,2.5,2", {"x": 2.5}),
        ("Date,Adj Close,TOT_RETURN_INDEX_GROSS_DVDS", "DAY,1.5,2.5", {"x": 2.5}),
        ("Date,Close,Total Return", "DAY,2.5,-0.01", {"x": 2.5}),
        ("Date,OPEN,HIGH,LOW,LAST", "DAY,2.4,2.6,2.3,2.5", {"x": 2.5}),
        ("Date,LOW,MAX,NAV", "DAY,200,14.5,33", {"LOW": 200, "MAX": 14.5, "NAV": 33}),
        ("Date,LOW,MAX,NAV", "DAY,15,14.5,14.7", {"LOW": 15, "MAX": 14.5, "NAV": 14.7}),
        ("Date,Open,High,Low,Last", "DAY,1,3,0.5,2.5", {"x": 2.5}),
        ("Date,Price,Open,High,Low", "DAY,2.5,2.5,0,0", {"x": 2.5}),
        ("Date,Open,High,Low,Settle", "DAY,2.3,2.4,2.2,2.5", {"x": 2.5}),
        ("Date,Close,TR", "DAY,2.5,0.1", {"x": 2.5}),
        ("Year,When,A", "2024,DAY,2.5", {"A": 2.5}),
        ("Date,Close (A),Close (B)", "DAY,1.5,2.5", {"Close (A)": 1.5, "Close (B)": 2.5}),
        ("Date,Gold Price,Oil Close", "DAY,1.5,2.5", {"Gold Price": 1.5, "Oil Close": 2.5}),
        ("Date,A_Close,A_Adj Close,B_Close,B_Open", "DAY,1,1.5,2.5,2", {"A": 1.5, "B": 2.5}),
        ("Date,A,Remark,B", "DAY,1.5,ex dividend,2.5", {"A": 1.5, "B": 2.5}),
        ("Date,A\u00a0B,C\u200b", "DAY,1.5,2.5", {"A B": 1.5, "C": 2.5}),
        ("Date,Close,Paid", "DAY,2.5,2023-05-05", {"x": 2.5}),
        ("id,Date,Open,Close", "7,DAY,1.5,2.5", {"7": 2.5}),
    ],
)
def test_the_right_column_goes_to_the_right_asset(header, cells, expected):
    assert read(header, cells) == expected


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Date,Fixing,Volume", "DAY,2.5,900", "Choose one with `column`"),
        ("Date,Close (EUR),Close (USD),Volume", "DAY,2.5,2.7,900", "several closes"),
        ("Date,A,B\n2024-01-1O,25,50", "DAY,1.5,2.5", "has figures but no date"),
        ("Date,A\n2024-01-12,998", "DAY,1.002", "Pass decimal"),
    ],
)
def test_what_could_be_misread_is_refused(header, cells, message):
    with pytest.raises(InputError, match=message):
        read(header, cells)


def test_a_folder_may_be_split_by_period_but_must_agree():
    write("years/2023.csv", "Date,A,B\n2023-12-28,1.5,2\n2023-12-29,1.6,2")
    write("years/2024.csv", "Date,A\n2023-12-29,1.6\n2024-01-02,1.7")
    assert load_data("years").prices["A"].tolist() == [1.5, 1.6, 1.7]
    write("years/2024.csv", "Date,A\n2023-12-29,1.65")
    with pytest.raises(InputError, match="different prices on 2023-12-29"):
        load_data("years")


def test_a_counter_and_probabilities_are_no_assets(cli):
    write("s.csv", "sim,p,A,B\n1,0.5,0.01,0.03\n2,0.3,-0.01,0.02\n3,0.2,0.02,-0.01")
    found = json.loads(cli("optimize --strategy cvar:beta=1 --data s.csv --returns --json").out)
    assert found["weights"] == {"A": 0, "B": 1}
    assert found["objective"] == pytest.approx(0.019)


def test_returns_give_no_share_prices(cli):
    write("r.csv", "Date,A,B\n2024-01-15,0.01,0.02\n2024-01-16,0.03,-0.01")
    cli("data add mine r.csv --returns")
    line = "target --strategy equal_weight --data mine --window 1 --json --holdings"
    cli(line, write("h.csv", "asset,shares\nA,10")).refused("no prices to value them")
    trades = json.loads(cli(line, write("h.csv", "asset,value\nA,100")).out)["trades"]
    assert [(trade["amount"], trade["shares"]) for trade in trades] == [
        (pytest.approx(-50), None),
        (pytest.approx(50), None),
    ]
