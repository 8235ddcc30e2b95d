import functools
import sqlite3
from contextlib import closing

import pytest
from support import plugin, prices, write

from backtester import check

SHORT = {"window": 20, "rebalance": 20}
ALL = prices()
TABLES = {"close": [ALL]}


@pytest.mark.parametrize(
    ("above", "body", "failed"),
    [
        ("", "return window.optimize('gmd')", []),
        ("", "window.state['n'] = window.state.get('n', 0) + 1\nreturn {'S0': 1 / window.state['n']}", []),
        ("", "return {'S0': 2}", ["valid weights"]),
        ("", "load_data('mib30')\nreturn {'S0': 1}", ["no look-ahead"]),
        ("", "return np.random.dirichlet(np.ones(8))", ["repeatable"]),
        ("", "return {window.returns.columns[0]: 1}", ["column order"]),
        ("BEST = pd.read_csv('p.csv', index_col=0).iloc[-1].idxmax()", "return {BEST: 1}", ["no look-ahead"]),
        ("ALL = load_data('mib30-sim').prices.shift(9000, 'D')", "return {'S0': 1}", ["no look-ahead"]),
        (
            "SEEN = {}",
            "SEEN[window.date] = window.returns.mean()\nreturn {SEEN[max(SEEN)].idxmax(): 1}",
            ["repeatable", "no look-ahead"],
        ),
    ],
)
def test_check_finds_each_kind_of_fault(above, body, failed):
    prices().to_csv("p.csv")
    plugin("idea", body, above=above)
    findings = check("idea", "p.csv", **SHORT)
    assert list(findings.index[~findings["passed"]]) == failed


@pytest.mark.parametrize(("weight", "code"), [(1, 0), (2, 1)])
def test_the_command_fails_on_a_fault_and_says_what_it_cannot_detect(cli, weight, code):
    prices().to_csv("p.csv")
    plugin("idea", f"return {{'S0': {weight}}}")
    ran = cli("check idea --data p.csv --window 20")
    assert ran.code == code
    assert "cannot detect" in ran.out


def test_check_sees_a_closure_over_the_whole_sample():
    frame = prices()
    findings = check(lambda window: {frame.iloc[-1].idxmax(): 1}, frame, **SHORT)
    assert "frame holds data up to 2016-07-08" in findings.at["no look-ahead", "detail"]


def looks_ahead(strategy):
    return not check(strategy, ALL, **SHORT).at["no look-ahead", "passed"]


def into_a_database(frame, name):
    with closing(sqlite3.connect(name)) as database:
        frame.to_sql("p", database)


@pytest.mark.parametrize(
    ("name", "save", "read"),
    [
        ("p.csv.zip", "to_csv", "pd.read_csv"),
        ("p.csv.bz2", "to_csv", "pd.read_csv"),
        ("p.json", lambda frame, name: frame.to_json(name, date_format="iso"), "pd.read_json"),
        ("p", "to_csv", "pd.read_csv"),
        ("p.pq", "to_parquet", "__import__('pyarrow.parquet').parquet.read_table"),
        ("p.bin", lambda frame, name: frame.to_numpy().tofile(name), "np.fromfile"),
        ("p.db", into_a_database, "(lambda name: __import__('sqlite3').connect(name).close())"),
    ],
)
def test_prices_read_from_any_kind_of_file_are_look_ahead(name, save, read):
    (getattr(type(ALL), save) if isinstance(save, str) else save)(ALL, name)
    plugin("idea", f"{read}('{name}')\nreturn {{'S0': 1}}")
    assert f"It reads {name}" in check("idea", ALL, **SHORT).at["no look-ahead", "detail"]


def test_parameters_sectors_and_a_log_are_no_look_ahead():
    write("sectors.csv", "asset,sector,size\n" + "".join(f"S{k},banks,{k}.5\n" for k in range(8)))
    write("top.json", '{"top": 3, "written": "2024-05-01"}')
    log = "with open('log.csv', 'a') as log: log.write(f'{window.date}\\n')"
    plugin(
        "idea",
        f"pd.read_csv('sectors.csv'), pd.read_json('top.json', typ='series')\n{log}\nreturn {{'S0': 1}}",
    )
    assert not looks_ahead("idea")


def best_of(frame):
    return {frame.iloc[-1].idxmax(): 1}


def helper():
    return best_of(ALL)


@functools.cache
def cached():
    return ALL


class Oracle:
    def __call__(self, window):
        return self.choose()

    @staticmethod
    def choose():
        return best_of(ALL)


@pytest.mark.parametrize(
    "strategy",
    [
        lambda window: helper(),
        lambda window: best_of(cached()),
        lambda window: best_of(TABLES["close"][0]),
        lambda window: {name: (ALL[name].iloc[-1] > 50) / 8 for name in window.returns},
        lambda window, frame=ALL.reset_index(): {"S0": 1},  # noqa: B008
        functools.partial(lambda window, values: {f"S{values[-1].argmax()}": 1}, values=ALL.to_numpy()),
        functools.partial(lambda window, rows: {"S0": 1}, rows=ALL.to_dict("index")),
        Oracle(),
    ],
)
def test_a_table_of_the_future_is_found_wherever_the_code_can_reach_it(strategy):
    assert looks_ahead(strategy)


def test_tables_that_the_code_does_not_name_and_the_calendar_are_no_look_ahead():
    dates, past = ALL.index, ALL[:5]
    assert not looks_ahead(lambda window: best_of(past) if window.date in dates else {})


def test_a_leak_in_a_plugin_that_is_called_by_spec_is_found():
    plugin(
        "inner",
        "return window.optimize(Gini())",
        above="ALL = pd.Series(1.0, pd.date_range('2030', periods=3))",
    )
    plugin("outer", "return window.optimize('inner')")
    assert looks_ahead("outer")


@pytest.mark.filterwarnings("ignore")
def test_a_solvers_rounding_is_no_dependence_on_the_column_order():
    from skfolio.optimization import MeanRisk

    assert check(MeanRisk(), prices(60, 40), window=30, rebalance=20)["passed"].all()
