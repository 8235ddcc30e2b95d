"""The words that vendors use for columns, months and missing values."""

import re
import unicodedata
from functools import lru_cache

_PLAIN_LETTERS = str.maketrans("łıđø", "lido")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000\n]")


@lru_cache(maxsize=4096)
def key(text: str) -> str:
    """Lower case, without accents, spaces or punctuation, in any script: '<Adj. Close*>' is 'adjclose'."""
    plain = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    return "".join(filter(str.isalnum, plain))


def tidy(name: str) -> str:
    """A name as it would be typed: with plain spaces, and without any guard against spreadsheets."""
    plain = _ODD_SPACES.sub(" ", _INVISIBLE.sub("", name)).strip()
    return re.sub(r"""^="(.*)"$|^'(?=[-=+@'\d])""", r"\1", plain)


def keys(text: str) -> tuple[str, ...]:
    return tuple(map(key, text.split()))


DATES = keys(
    "date dates data datum fecha datetime timestamp time day giorno dzien month mese period "
    "week year tradedate tradingdate pricedate asofdate exchangedate datadate dtyyyymmdd caldt dt "
    "dlycaldt mthcaldt trddt observationdate effectivedate opentime unix yyyymm yyyymmdd yearmonth "
    "datahora dato päivä päivämäärä tarih tanggal ngày дата ημερομηνία 日期 交易日期 交易日 净值日期 时间 "
    "日付 日付け データ日付 年月日 基準日 날짜 일자 기준일 תאריך تاريخ วันที่"
)
TIMES = keys("time hour ora hora heure godzina uhrzeit zeit время 时间 時間 時刻 시간")
# Best first: a permanent number outlasts a change of ticker.
TICKERS = keys(
    "permno ticker tickers symbol symbols asset security instrument stock tic ric "
    "tickersymbol stocksymbol symbolcusip assets secid stkcd tscode stockcode stockid "
    "code concode symbolisin financialinstrument aktie wertpapier "
    "simbolo symbole titolo strumento walor spolka codigo ativo тикер код "
    "股票代码 证券代码 證券代號 代码 銘柄コード コード 종목코드 티커 "
    "nazwa isin id name nome company cusip sedol gvkey wkn constituent constituents"
)
_TOTAL_RETURN = re.compile(
    r"(gross|net)?tot(al)?ret(urns?)?(index|idx|value|level)?(gross|net)?(dvds|dividends)?"
    r"|(gross|net)returnindex|returnindex|trindex|performanceindex|adjprcwd|全收益(指数)?|"
    + "|".join([*keys("トータルリターン 총수익지수"), ".*分配金再投資.*"])
)
# Too weak to mark a vendor's export, as funds are called so too and TRI is a ticker.
_SAYS_TOTAL_RETURN = re.compile(
    r"totalreturn|^tri$|reinvested|gesamt(rendite|ertrag)|(rendement|rendimento|retorno|rentabilidad)total|"
    + "|".join(keys("全收益 配当込 총수익 полнойдоходности"))
)
_ADJUSTING = re.compile(
    r"totalreturn|(dividend)?adj(usted|ustment)?|aggiustat[ao]|rettificat[ao]|skorygowan[aey]|(bereinigt|berichtigt)(er|e)?"
    r"|ajust(ad[oa]|ee?)|[前后後]?[复復][权權]|調整(後|済み?|値)|скорр(ектированн(ая|ое))?|" + key("수정")
)
TOTAL_RETURN, ADJUSTED = "totalreturnindex", "adjclose"
# No asset is called by one of these, or by one of the VOLUMES, so such a column marks a vendor's export.
CLOSES = (
    TOTAL_RETURN,
    ADJUSTED,
    *keys(
        "adjusted chiusaagg close closelast closeprice closingprice closing pxlast officialclose clsprc "
        "chiusura prezzodichiusura chiusa zamkniecie kurszamkniecia schluss schlusskurs cloture "
        "clot coursdecloture cierre preciodecierre fechamento slot slotkoers slutkurs stängningskurs "
        "sluttkurs lukkekurs kapanış kapanışfiyatı penutupan đóngcửa giáđóngcửa закрытие ценазакрытия "
        "záró záróár závěr závěrečný päätös päätöskurssi închidere закриття "
        "κλείσιμο 收盘 收盘价 收盤 收盤價 收市 收市價 終値 종가 סגירה שערנעילה إغلاق الإغلاق ราคาปิด"
    ),
)
# Best first.
PRICES = CLOSES + keys(
    "last lastprice trdprc1 price prc dlyprc mthprc prccd prccm prezzodiriferimento prezzoufficiale "
    "ultimo ultimoprezzo prezzo ostatnio kurs cena zuletzt dernier cours precio preço laatste senaste "
    "settle settlement settlementprice viimeisin lầncuối τελευταία ล่าสุด اخرسعر "
    "şimdi terakhir цена последняя 累计净值 单位净值 基準価額 最新价 현재가 주가 nav navpershare value"
)
RETURNS = keys("return returns ret dlyret mthret totalreturn rendimento stopazwrotu retx 收益率")
HIGHS = keys(
    "high highprice pxhigh hiprc askhi massimo najwyzszy max kursmax hoch hochst maximo maxima haut "
    "plushaut hoog högsta yüksek макс максимум 最高 最高价 最高價 高 高値 고가"
)
LOWS = keys(
    "low lowprice pxlow loprc bidlo minimo najnizszy min kursmin tief tiefst minima bas plusbas laag "
    "lägsta düşük мин минимум 最低 最低价 最低價 低 安値 저가"
)
OPENS = keys(
    "open openprice openprc opnprc pxopen apertura otwarcie kursotwarcia eroffnung erster ouverture ouv "
    "abertura açılış откр открытие 开盘 开盘价 開盤價 開市 始値 시가"
)
VOLUMES = keys(
    "volume volumi volumen wolumen pxvolume acvoluns quantita controvalore umsatz obrot sharesoutstanding "
    "totalvolume marketcap shrout объем 成交量 交易量 成交股數 出来高 純資産総額 거래량"
)
OTHER_FIELDS = keys(
    "vol adjopen adjhigh adjlow adjvolume dividends dividend dividendamount stocksplits splitcoefficient "
    "splitratio exdividend capitalgains change chg changepercent openint per vwap turnover trades pxmid "
    "pxbid pxask bid ask var variazione zmiana prevclose previousclose preclose amount ret retx "
    "return dailyreturn "
    "изм 涨跌幅 涨跌额 成交额 前收盘 日增长率 前日比 分配金 대비 등락률"
)
FIELDS = frozenset(PRICES + HIGHS + LOWS + OPENS + VOLUMES + OTHER_FIELDS)
YEARS = keys("year anno rok jahr année año ano jaar год 年 年份")
MONTHS = keys("month mese miesiac monat mois mes maand месяц 月 月份")
DAYS = keys("day giorno dzien tag jour dia dag день 日")
CALENDAR = keys("year month day week weekday quarter anno mese giorno rok miesiac dzien jahr time")
PROBABILITIES = keys("probability probabilities prob")
REMARKS = keys("note notes remark remarks comment comments")

MISSING = frozenset(
    [
        *("", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "<na>", "nat", "\\n"),
        *("-", "--", "---", "–", "—", ".", "..", "?", "nd", "n.d.", "n/d", "b.d.", "bd", "brak"),
        *("#n/a", "#na", "#n/d", "#nv", "#н/д", "#n/a n/a"),
        *("#n/a invalid security", "#n/a field not applicable"),
    ]
)

# By the start of each name: English, Italian, Polish, German, French, Spanish, Portuguese, Dutch, Russian.
_MONTHS = (
    "jan gen sty ene янв",
    "feb lut fev фев",
    "mar mrz mrt maart мар",
    "apr kwi avr abr апр",
    "may mag maj mai mei май мая",
    "jun giu cze juin июн",
    "jul lug lip juil июл",
    "aug ago sie aou авг",
    "sep set wrz сен",
    "oct ott paz okt out окт",
    "nov lis ноя",
    "dec dic gru dez дек",
)


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    plain = key(word)
    return next((number for number, starts in enumerate(_MONTHS, 1) if plain.startswith(keys(starts))), None)


@lru_cache(maxsize=4096)
def field_key(name: str) -> str:
    """The key of a column's name without a unit or numbering: 'Close (EUR)', '4. close'.

    Every spelling of a total return has one key, and so has every adjusted price.
    """
    bare = key(re.sub(r"^\d[a-z]?\.\s|[(\[（].*[)\]）]", "", name))
    # A name in two scripts, such as 收盘Close, says one thing twice.
    if (both := re.fullmatch(r"([^a-z\d]+)([a-z]+)", bare)) and {*both.groups()} <= {*FIELDS, *DATES}:
        return both[2]
    if _TOTAL_RETURN.fullmatch(bare) or _TOTAL_RETURN.fullmatch(key(name)):
        return TOTAL_RETURN
    adjusted = any(
        text != (rest := _ADJUSTING.sub("", text)) and rest in PRICES for text in (bare, key(name))
    )
    return ADJUSTED if adjusted else bare


def says_total_return(name: str) -> bool:
    """Among one asset's fields."""
    return field_key(name) == TOTAL_RETURN or _SAYS_TOTAL_RETURN.search(key(name)) is not None


def known_words(text: str) -> int:
    """How many of this text's words are usual in a header. It tells one code page from another."""
    found = [field_key(word) for word in re.split(r'[\s,;|"]+', text) if not word.isascii()]
    return sum(word in FIELDS or word in DATES or word in TICKERS for word in found)


def like_a_ticker(name: str) -> bool:
    return re.fullmatch(r"[A-Z0-9^][A-Z0-9]{0,5}([-.=/ ][A-Z0-9]{1,4})*( Equity| Index)?", name) is not None
