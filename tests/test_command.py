"""solve, advise and example, as a user runs them. Table 1's figures come from an independent solver."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import rmtarget as rm
from rmtarget.cli.main import main
from rmtarget.solvers.solve import solved
from rmtarget.studies.outlook import look_ahead
from rmtarget.views.terminal import summary

COMMAND = [sys.executable, "-m", "rmtarget"]
KEYS = {
    *("target", "capacity", "exact", "miss_probability", "miss_probability_poisson", "standard_error"),
    *("expected_revenue", "std", "value_at_risk", "cvar", "expected_seats_sold"),
    *("lowest_open_fare", "open_classes", "availability"),
}
FORECAST = "class,fare,from_day,to_day,demand\nY,300,6,0,4\nM,200,20,0,6\nQ,100,20,7,10\n"
UNCERTAIN = "class,fare,from_day,to_day,demand,sd\nY,300,6,0,4,3\nM,200,20,0,6,4\nQ,100,20,7,10,6\n"
FLIGHT = "--capacity 12 --target 1800"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("flight.csv").write_text(FORECAST)
    Path("uncertain.csv").write_text(UNCERTAIN)


@pytest.fixture
def run(capsys):
    """Run a command line that must succeed; gives its standard output and error."""

    def run(line):
        status, streams = main(line.split()), capsys.readouterr()
        assert status == 0, streams.err
        return streams

    return run


def test_the_papers_example(data):
    result = data("solve")
    neutral = result.pop("risk_neutral")
    assert result.keys() == neutral.keys() >= KEYS
    assert (result["target"], result["capacity"]) == (1200, 10)
    assert result["exact"] is True and result["standard_error"] == 0
    assert result["miss_probability"] == result["miss_probability_poisson"] == approx(0.0882088613, abs=1e-10)
    assert [result[key] for key in ("expected_revenue", "std", "cvar")] == approx(
        [1329.5, 153, 949.9], abs=0.05
    )
    assert (result["value_at_risk"], result["lowest_open_fare"]) == (1070, 80)
    assert result["open_classes"] == ["1", "2", "3", "4"]
    assert neutral["expected_revenue"] == approx(1407.2248733778, abs=1e-9)
    assert neutral["miss_probability"] == approx(0.1473, abs=5e-5)


@pytest.mark.parametrize(
    ("flags", "key", "value", "tolerance"),
    [
        ("--target 1,400", "miss_probability", 0.3358585733, 1e-10),
        ("--max-cost 1%", "miss_probability", 0.1071, 5e-5),
        ("--max-cost 0.01", "expected_revenue", 1393.2, 0.05),
        ("--max-miss 10%", "expected_revenue", 1385.2, 0.05),
        ("--objective mean", "miss_probability", 0.1473, 5e-5),
        ("--objective utility --gamma 0.005", "expected_revenue", 1388.5, 0.05),
        ("--objective var", "value_at_risk", 1120, 0),
        ("--objective VaR --alpha 10%", "value_at_risk", 1210, 0),
        ("--objective cvar --alpha 0.1", "cvar", 1065.945633, 1e-6),
        ("--step exact", "miss_probability", 0.0882088613, 1e-10),
        ("--capacity 1 --target 0", "miss_probability", 0, 0),
    ],
)
def test_flags_reach_the_solver(data, flags, key, value, tolerance):
    assert data(f"solve {flags}")[key] == approx(value, abs=tolerance)


def test_text_compares_and_names_the_cheaper_way(text):
    out = text("solve")
    assert "Chance of missing 1,200 8.82% 14.73%" in out and "1,407.22" in out
    assert "gives up 5.5%" in out and "--max-cost" in out and "taken as certain" in out
    assert "grid" not in out and "sampled" not in out


@pytest.mark.parametrize("flags", ["--max-cost 3%", "--objective cvar", "--objective mean", "--target 0"])
def test_only_a_costly_pure_target_gets_the_hint(text, flags):
    assert "--max-cost" not in text(f"solve {flags}")


@pytest.mark.parametrize(
    ("state", "words", "miss"),
    [
        ("--periods-left 5 --seats-left 2 --revenue 1200", "already met", 0),
        ("--periods-left 5 --seats-left 2 --revenue 799", "out of reach: revenue cannot pass 1,199", 1),
        ("--periods-left 5 --seats-left 0 --revenue 900", "No seats are left", 1),
        ("--periods-left 0 --seats-left 2 --revenue 1300", "The sale is over", 0),
    ],
)
def test_a_settled_target_is_said_plainly(text, data, state, words, miss):
    assert words in text(f"solve {state}")
    assert data(f"solve {state}")["miss_probability"] == miss


def test_a_target_policy_that_is_no_safer_says_so():
    """As under uncertain demand, which it was not built for. Here it is shown a target that it ignores."""
    careful = solved(rm.examples.lee_hersh(), rm.Target(1200))
    for target, said in (1200, False), (1500, True):
        views = (look_ahead(each, target) for each in (careful.evaluated, careful.neutral))
        assert ("no safer here" in " ".join(summary("leg", *views).split())) == said


def test_the_last_period_by_hand(data):
    result = data("solve --periods-left 1 --seats-left 1 --revenue 1000")
    assert result["miss_probability"] == approx(0.85)
    assert result["risk_neutral"]["expected_revenue"] == approx(1000 + 0.15 * 200 + 0.15 * 150)
    assert result["risk_neutral"]["expected_seats_sold"] == approx(9.3)


def test_all_closed_is_null(data):
    result = data("solve --capacity 0")
    assert result["lowest_open_fare"] is None and result["open_classes"] == []
    assert set(result["availability"].values()) == {0}


def test_a_grid_is_declared_and_its_figure_is_attained(text, data):
    result = data("solve --step 70")
    attained = rm.evaluate(rm.solve(rm.examples.lee_hersh(), rm.Target(1200), step=70))
    assert result["exact"] is False and result["miss_probability"] == attained.miss_probability(1200)
    assert "grid of 70" in text("solve --step 70")


def test_days_left_is_the_start_of_that_day(data):
    problem = rm.read("flight.csv", capacity=12)
    for day in 0, 6, 20:
        result = data(f"solve flight.csv {FLIGHT} --days-left {day} --seats-left 5 --revenue 900")
        assert result["periods_left"] == problem.periods_left(day + 1) > 0
        assert result["expected_revenue"] > 900
    assert result["periods_left"] == problem.periods


def test_a_partial_state_says_what_it_assumed(run):
    assert "--revenue was not given" in run("solve --periods-left 9 --seats-left 4").err
    assert "not given" not in run("solve --periods-left 9 --seats-left 4 --revenue 0").err


def test_uncertain_demand(data, text):
    certain, result = data(f"solve flight.csv {FLIGHT}"), data(f"solve uncertain.csv {FLIGHT}")
    assert result["miss_probability_poisson"] == approx(certain["miss_probability"])
    assert result["miss_probability"] > certain["miss_probability"] + 0.02
    assert result["exact"] is False and 0 < result["standard_error"] <= 0.002
    assert result == data(f"solve uncertain.csv {FLIGHT}")
    out = text(f"solve uncertain.csv {FLIGHT}")
    assert "uncertainty" in out and "built on Poisson rates" in out and "sampled" in out
    assert f"{certain['miss_probability']:.1%}" in out and "taken as certain" not in out


def test_a_static_tables_sd_is_said_to_mean_negative_binomial_demand(data, text):
    """With a mean of 2 and a variance of 6 that is a geometric count, which is 0 one time in three."""
    Path("static.csv").write_text(f"fare,mean,sd\n100,2,{6**0.5}\n")
    sale = "static.csv --capacity 1 --target 100"
    result = data(f"solve {sale} --save p.npz")
    assert result["miss_probability"] == approx(1 / 3, abs=result["miss_error"] + 1e-9)
    for line in f"solve {sale}", f"quote {sale}", "advise p.npz":
        assert "demand is taken as negative binomial" in text(line)
    Path("static.csv").write_text("fare,mean\n100,2\n")
    assert "negative binomial" not in text(f"solve {sale} --demand-cv 20%")


def test_the_heading_is_aligned(run):
    heading, _, _ = run("solve --buy-down 30%").out.partition("\n\n")
    assert heading.splitlines() == [
        "Sale:      the paper's example (10 seats, 4 classes, 30 periods)",
        "Customers: 30% buy down",
        "Now:       the opening of the sale",
        "Objective: the least chance of missing 1,200",
    ]


def test_demand_cv_adds_risk(data):
    result = data(f"solve flight.csv {FLIGHT} --demand-cv 30%")
    assert result["miss_probability"] > result["miss_probability_poisson"] + 0.02


@pytest.mark.parametrize("file", ["flight.csv", "uncertain.csv", "flight.csv --demand-cv 0.2"])
def test_advise_repeats_the_saved_outlook(data, file):
    solved = data(f"solve {file} {FLIGHT} --save p.npz")
    del solved["risk_neutral"]
    assert data("advise p.npz") == solved


def test_advise_in_mid_sale_equals_solving_again(data):
    data(f"solve flight.csv {FLIGHT} --save p.npz")
    state = "--days-left 8 --seats-left 6 --revenue 750"
    advised, solved = data(f"advise p.npz {state}"), data(f"solve flight.csv {FLIGHT} {state}")
    assert advised["availability"] == solved["availability"]
    assert advised["miss_probability"] == approx(solved["miss_probability"])
    assert advised["expected_revenue"] == approx(solved["expected_revenue"])


def test_advise_completes_the_state_from_the_saved_one(data):
    data("solve --periods-left 20 --seats-left 6 --revenue 500 --save p.npz")
    result = data("advise p.npz --periods-left 15")
    assert (result["periods_left"], result["seats_left"], result["revenue"]) == (15, 6, 500)


def test_advise_without_a_target(run, data):
    run("solve --objective cvar --alpha 10% --save p.npz")
    result = data("advise p.npz")
    assert result["target"] is result["miss_probability"] is result["miss_probability_poisson"] is None
    assert result["cvar"] == approx(1065.945633)
    assert "add --target" in run("advise p.npz").err
    runs = rm.simulate(rm.load("p.npz"), runs=100_000, seed=1)
    missed = (runs.revenue < 1200).mean()
    assert data("advise p.npz --target 1200")["miss_probability"] == approx(missed, abs=0.005)


def test_advise_on_another_target_keeps_the_policy(run, data, text):
    run("solve --save p.npz")
    assert data("advise p.npz --target 1000")["miss_probability"] == approx(0.0253, abs=5e-5)
    assert "still aims at 1,200" in text("advise p.npz --target 1000")


def test_the_sample_period_table_is_the_papers(run, data):
    Path("sample.csv").write_text(run("example periods").out)
    assert data("solve sample.csv --capacity 10 --target 1200")["miss_probability"] == approx(0.0882088613)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("slove", "invalid choice"),
        ("solve --targ 5", "unrecognized"),
        ("solve --target nan", "finite"),
        ("solve --target -5", "at least 0"),
        ("solve --target 1e300", "at most"),
        ("solve --capacity 2.5", "whole number"),
        ("solve --capacity 100001", "limit of 100,000"),
        ("solve --max-cost 1", "write 1% or 0.01"),
        ("solve --max-miss 100%", "below 100%"),
        ("solve --max-miss 1%", "0.0882"),
        ("solve --max-miss 2%", "error: --max-miss is"),
        ("solve --alpha 0", "above 0"),
        ("solve --step 0", "above 0"),
        ("solve --max-cost 1% --max-miss 10%", "not both"),
        ("solve --max-cost 1% --objective cvar", "cannot go with"),
        ("solve --objective utility", "needs --gamma"),
        ("solve --gamma 0.01", "no effect"),
        ("solve --objective mean --step 10", "leave out --step"),
        ("solve --demand-cv 10%", "period table"),
        ("solve --days-left 3", "use --periods-left"),
        ("solve --days-left 3 --periods-left 3", "not allowed with"),
        ("solve --periods-left 31", "--periods-left is 31"),
        ("solve --seats-left 11", "--seats-left is 11"),
        (f"solve flight.csv {FLIGHT} --days-left -0.5", "at least 0"),
        ("solve flight.csv --target 5", "--capacity"),
        ("solve flight.csv --capacity 5", "--target"),
        (f"solve absent.csv {FLIGHT}", "absent.csv"),
        (f"solve flight.csv {FLIGHT} --report ./flight.csv", "replace the input"),
        ("solve --report out --save out", "would replace"),
        ("solve --report .", "folder"),
        ("advise flight.csv", "flight.csv"),
        ("example", "required"),
    ],
)
def test_bad_input_exits_2_with_one_line(capsys, line, words):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and words in err and err.count("\n") == 1
    assert sorted(os.listdir()) == ["flight.csv", "uncertain.csv"]
    assert Path("flight.csv").read_text() == FORECAST


def test_a_bad_cell_is_located(capsys):
    Path("flight.csv").write_text(FORECAST.replace("200", "two hundred"))
    assert main(f"solve flight.csv {FLIGHT}".split()) == 2
    err = capsys.readouterr().err
    assert "flight.csv" in err and "row 3" in err and "two hundred" in err


def test_output_paths_are_checked_before_solving(capsys, monkeypatch):
    monkeypatch.setattr("rmtarget.solvers.solve.solved", lambda *args, **options: pytest.fail("solved first"))
    assert main(["solve", "--save", "absent/p.npz"]) == 2
    assert "absent/p.npz" in capsys.readouterr().err


def test_notices_stay_out_of_json(run):
    Path("flight.csv").write_text("fare,mean,colour\n200,5,red\n100,9,blue\n")
    out, err = run(f"solve flight.csv {FLIGHT} --json")
    assert json.loads(out)["capacity"] == 12 and err.count("colour") == 1


def test_odd_names_neither_steer_nor_stretch_the_terminal(text):
    Path("flight.csv").write_text(f"class,fare,mean\nA\x1b[2JB,200,5\n{'long name ' * 9},100,9\n")
    out = text(f"solve flight.csv {FLIGHT}")
    assert "\x1b" not in out and out.count("long") == 9


def test_version_and_help(run):
    assert run("--version").out == f"rmtarget {rm.__version__}\n"
    for name in "solve", "advise", "example", "batch", "forecast", "backtest":
        assert name in run("").out and f"usage: rmtarget {name}" in run(f"{name} --help").out


def test_an_ascii_terminal():
    Path("flight.csv").write_text("class,fare,mean\nÉco 商务,200,5\n", encoding="utf-8")
    line, ascii_only = [*COMMAND, "solve", "flight.csv", *FLIGHT.split()], {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(line, capture_output=True, env=os.environ | ascii_only)
    assert done.returncode == 0 and rb"\xc9co" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(("chosen", "encoding"), [("", "utf-8"), (":replace", "utf-8"), ("gbk", "gbk")])
def test_piped_output_is_utf8_unless_an_encoding_is_chosen(chosen, encoding):
    """The C locale stands in for a legacy code page."""
    Path("flight.csv").write_text("class,fare,mean,备注\n商务,200,5,x\n", encoding="utf-8")
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": chosen}
    line = [*COMMAND, "solve", "flight.csv", *FLIGHT.split()]
    done = subprocess.run(line, capture_output=True, env=os.environ | legacy)
    assert "商务".encode(encoding) in done.stdout and "备注".encode(encoding) in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_keeps_its_own_encoding():
    Path("flight.csv").write_text("class,fare,mean\nÉco,200,5\n", encoding="utf-8")
    legacy = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    ours, theirs = os.openpty()
    with open(ours, "rb") as screen:
        line = [*COMMAND, "solve", "flight.csv", *FLIGHT.split()]
        with subprocess.Popen(line, stdout=theirs, env=os.environ | legacy):
            os.close(theirs)
            assert rb"\xc9co" in next(text for text in screen if b"co " in text)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "example", "periods"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_ctrl_c_is_quiet_and_leaves_no_file():
    # The unused column's notice shows that the work has begun.
    Path("flight.csv").write_text("fare,mean,colour\n649,60,red\n313,90,blue\n79,150,green\n")
    line = [*COMMAND, "solve", "flight.csv", "--capacity", "200", "--target", "60000", "--report", "out.html"]
    with subprocess.Popen(
        line,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert "colour" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert process.returncode == 130 and out == "" and "Traceback" not in err
    assert sorted(os.listdir()) == ["flight.csv", "uncertain.csv"]


def test_plain_solve_loads_no_heavy_library():
    code = "import sys; from rmtarget.cli.main import main; main(['solve']); print(*sys.modules)"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    loaded = set(out.splitlines()[-1].split())
    assert "rmtarget.solvers.solve" in loaded
    assert not loaded & {"pandas", "matplotlib", "openpyxl", "jinja2", "scipy.stats", "dask"}
