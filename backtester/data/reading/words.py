"""The words that vendors use for columns, months and missing values."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Lower case, without accents, spaces or punctuation: '<Adj. Close*>' is 'adjclose'."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    return re.sub(r"[^a-z0-9]", "", plain)


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DATES = _words(
    "date dates data datum fecha datetime timestamp time day giorno dzien month mese period "
    "week year tradedate tradingdate pricedate asofdate exchangedate datadate dtyyyymmdd caldt dt"
)
# Best first: a permanent number outlasts a change of ticker.
TICKERS = _words(
    "permno ticker tickers symbol symbols asset security instrument stock tic ric "
    "code simbolo titolo strumento walor spolka nazwa isin id name nome company"
)
_ADJUSTED = _words(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice "
    "priceadjusted chiusuraaggiustata chiusaagg totreturnindexgrossdvds"
)
_ADJUSTED_STARTS = _words("adj aggiust rettific skoryg bereinig berichtig ajust")
# Best first.
PRICES = _ADJUSTED + _words(
    "close closelast closeprice closingprice closing pxlast last lastprice officialclose "
    "trdprc1 price prc prccd chiusura prezzodichiusura chiusa prezzodiriferimento "
    "prezzoufficiale ultimo ultimoprezzo prezzo zamkniecie kurszamkniecia ostatnio "
    "kurs cena schluss schlusskurs zuletzt cloture dernier cierre nav value"
)
RETURNS = _words("return returns ret totalreturn rendimento stopazwrotu")
# No asset is called this, so one such column marks a vendor's export.
VOLUMES = _words(
    "volume volumi volumen wolumen pxvolume acvoluns quantita controvalore umsatz obrot sharesoutstanding"
)
OTHER_FIELDS = VOLUMES + _words(
    "open high low vol openprice highprice lowprice adjopen adjhigh adjlow adjvolume dividends "
    "dividend dividendamount stocksplits splitcoefficient splitratio exdividend capitalgains "
    "change chg changepercent openint per vwap turnover trades pxopen pxhigh pxlow pxmid "
    "pxbid pxask bid ask apertura massimo minimo var variazione otwarcie najwyzszy najnizszy "
    "zmiana max min kursotwarcia kursmax kursmin eroffnung hoch tief ouverture maximo"
)
FIELDS = frozenset(PRICES + OTHER_FIELDS)
CALENDAR = _words("year month day week weekday quarter anno mese giorno rok miesiac dzien time")

MISSING = frozenset(
    [
        *_words(
            "na n/a n.a. nan null none nil missing - -- --- – — . .. ? nd n.d. n/d b.d. bd brak <na> nat \\n"
        ),
        *("", "#n/a", "#na", "#n/d", "#nv", "#n/a n/a", "#n/a invalid security", "#n/a field not applicable"),
    ]
)

# English, Italian, Polish, German, French and Spanish, by the start of each name.
_MONTHS = (
    "jan gen sty ene",
    "feb lut fev",
    "mar mrz",
    "apr kwi avr abr",
    "may mag maj mai",
    "jun giu cze juin",
    "jul lug lip juil",
    "aug ago sie aou",
    "sep set wrz",
    "oct ott paz okt",
    "nov lis",
    "dec dic gru dez",
)


def month_number(word: str) -> int | None:
    plain = key(word)
    return next(
        (number for number, starts in enumerate(_MONTHS, 1) if plain.startswith(_words(starts))), None
    )


def field_key(name: str) -> str:
    """The key of a column's name without a unit or numbering: 'Close (EUR)', '4. close'."""
    bare = re.sub(r"^\d\.\s|[(\[].*[)\]]", "", name)
    parts = [key(part) for part in bare.split()]
    if len(parts) > 1 and parts[0].startswith(_ADJUSTED_STARTS) and parts[1] in PRICES:
        return _ADJUSTED[0]
    return key(bare)
