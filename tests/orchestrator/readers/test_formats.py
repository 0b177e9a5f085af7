"""The tables of other tools, in the forms that those write, with values that are made up."""

import mesa
import pandas as pd
import pytest

import mrip
from mrip import UsageError
from tests.orchestrator.readers.reading import omitted, outputs, read, recorded, table
from tests.support import near

STAN = """\
# stan_version_major = 2
# method = sample (Default)
lp__,stepsize__,beta.1,beta.2
-9,4,50,60
# Adaptation terminated
# Diagonal elements of inverse mass matrix:
# 0.5, 0.25
-7,STEP,1.5,4
-6,STEP,0.5,3
#  Elapsed Time: 0.001 seconds (Warm-up)
"""


def test_stan_gives_a_chain_in_each_file_without_its_adaptation_or_diagnostics():
    chains = [STAN.replace("STEP", step) for step in ("0.7", "0.8")]
    recording = recorded(*chains)
    assert outputs(recording) == {"beta.1": [[1.5, 0.5]] * 2, "beta.2": [[4, 3]] * 2}
    assert "1 draws of each chain" in omitted(recording)
    assert read(chains[0]) == {"beta.1": [[1.5, 0.5]], "beta.2": [[4, 3]]}
    assert read(*chains, only="lp__") == {"lp__": [[-7, -6]] * 2}


@pytest.mark.parametrize(
    "header", [".chain,.iteration,.draw", "chain,draw,index", "chain__,iter__,draw__"]
)
def test_a_table_of_draws_is_split_by_its_chains(header):
    rows = [(1, 1, 1, 3.5), (1, 2, 2, 2), (2, 1, 3, 4), (2, 2, 4, 1)]
    assert read(table(f"{header},mu", rows)) == {"mu": [[3.5, 2], [4, 1]]}


XVG = """\
# made up
@    title "Energies"
@    xaxis  label "Time (ps)"
@    yaxis  label "(K), (bar)"
@TYPE xy
@ legend on
@ s0 legend "Temperature"
@ s1 legend "Pres-XX"
    0.000000  300.5   -1.25
    2.000000  299.0    3.00
"""


def test_an_xvg_file_is_named_by_its_legends():
    expected = {"temperature": [[300.5, 299]], "pres-xx": [[-1.25, 3]]}
    assert read(XVG) == read(XVG + "&\n") == expected
    with pytest.raises(UsageError, match="several sets"):
        read(XVG + "&\n 0 1 2\n")


def test_columns_with_the_same_legend_are_told_apart():
    assert read(XVG.replace("Pres-XX", "Temperature")) == {
        "temperature (s0)": [[300.5, 299]],
        "temperature (s1)": [[-1.25, 3]],
    }


def thermo(start, *temperatures):
    rows = "".join(f"{start + 10 * n:8} {value:12} \n" for n, value in enumerate(temperatures))
    return (
        "run 20\nPer MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n"
        f"   Step          Temp   \n{rows}Loop time of 0.1 on 1 procs for 20 steps\n\n"
        "Pair    | 0.2 | 0.2\n4 by 1 by 1\n"
    )


def test_a_lammps_log_gives_its_last_runs_since_the_system_was_changed():
    first = thermo(0, 9.5, 8.5)
    second = thermo(10, 1.5, 2.5, 1.25)
    third = thermo(30, 1.25, 2.0)
    warned = second.replace(
        "\n      20", "\nWARNING: 3 bonds are too long (src/bond.cpp:9)\n      20"
    )
    recording = recorded(f"LAMMPS (made up)\n{first}unfix 1\n{warned}{third}")
    assert outputs(recording) == {"temp": [[1.5, 2.5, 1.25, 2]]}
    assert "the first 1 of the 3 runs" in omitted(recording)


HOT = "LAMMPS (made up)\nfix 1 all langevin v_T v_T 1 7\n" + thermo(0, 9.5, 8.5)
COLD = thermo(10, 8.5, 1.5)


@pytest.mark.parametrize(
    "command", ["variable T equal 1", "next i T", "  fix_modify 1 temp t", "displace_atoms all"]
)
def test_any_command_that_may_change_the_system_starts_the_data_anew(command):
    assert read(f"{HOT}{command}\n{COLD}") == {"temp": [[8.5, 1.5]]}


@pytest.mark.parametrize("commands", ["write_restart a.bin", "next i\njump SELF top", "# cool"])
def test_runs_are_joined_across_commands_that_change_nothing(commands):
    setup = COLD.replace("run 20\n", "run 20\nNeighbor list info ...\n  binsize = 1.4\n")
    assert read(f"{HOT}{commands}\n{setup}") == {"temp": [[9.5, 8.5, 1.5]]}


def test_runs_are_not_joined_if_the_log_does_not_show_the_commands():
    assert read((HOT + COLD).replace("run 20\n", "")) == {"temp": [[8.5, 1.5]]}


@pytest.mark.parametrize(
    ("style", "output"),
    [
        ("yaml", "---\nkeywords: ['Step', 'Temp', ]\ndata:\n  - [10, 1.5, ]\n...\n"),
        ("multi", "------------ Step 10 ----- CPU = 0 (sec) -------------\nTemp = 1.5\n"),
    ],
)
@pytest.mark.parametrize("setup", ["Per MPI rank memory allocation\n", ""])
def test_a_last_run_in_another_style_is_refused_and_an_earlier_one_is_not(style, output, setup):
    log = f"{HOT}unfix 1\nrun 20\n{setup}{output}Loop time of 1 on 1 procs for 20 steps\n"
    with pytest.raises(UsageError, match=f"thermo_style {style}"):
        read(log)
    assert read(log + COLD) == {"temp": [[8.5, 1.5]]}


@pytest.mark.parametrize(
    "ending",
    [thermo(10, 7.5).replace("20 steps", "0 steps"), f"{COLD}Minimization stats:\n"],
)
def test_a_run_of_no_steps_or_a_minimisation_is_not_the_last_run(ending):
    recording = recorded(f"{HOT}unfix 1\n{ending}")
    assert outputs(recording) == {"temp": [[9.5, 8.5]]}
    assert "ends with a minimisation or a run of no steps" in omitted(recording)


def test_a_warning_above_the_header_is_no_header():
    assert read(HOT.replace("Mbytes\n", "Mbytes\nWARNING: No fixes\n")) == {"temp": [[9.5, 8.5]]}


def test_a_fault_in_a_lammps_log_is_named_by_its_line():
    log = HOT + COLD.replace("1.5", "1.5x")
    line = log.partition("1.5x")[0].count("\n") + 1
    with pytest.raises(UsageError, match=f"line {line},"):
        read(log)


def test_a_lammps_log_that_is_still_being_written_is_read_so_far():
    log = "LAMMPS (made up)\n" + thermo(0, 9.5, 8.5, 7.5).partition("Loop")[0] + "      30"
    assert read(log) == {"temp": [[9.5, 8.5, 7.5]]}


def test_a_lammps_log_that_is_cut_in_its_last_run_gives_whole_rows_or_a_refusal():
    log = f"{HOT}unfix 1\n{thermo(10, 1.125, 2.125)}"
    first_row_end = log.index("1.125 \n") + len("1.125 \n")
    for length in range(log.rindex("Step"), first_row_end):
        with pytest.raises(UsageError, match="last run has no rows"):
            read(log[:length])
    assert read(log[: log.index("2.125") + 3]) == {"temp": [[1.125]]}


def test_the_steps_of_ave_time_are_no_output():
    files = [
        f"# Time-averaged data\n# TimeStep v_temp\n0 {a}\n100 {b}\n" for a, b in ((1.5, 2), (3, 1))
    ]
    assert read(*files) == {"v_temp": [[1.5, 2], [3, 1]]}


def behaviorspace(header, rows):
    top = (
        '"BehaviorSpace results (NetLogo 6.4.0)","Table version 2.0"\n"ants.nlogo"\n"trial"\n'
        '"01/01/2025 10:00:00:000 +0000"\n"min-pxcor","max-pxcor","min-pycor","max-pycor"\n'
        '"-5","5","-5","5"\n'
    )
    lines = [header.split(","), *rows]
    return top + "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines)


def test_behaviorspace_is_read_below_its_settings_and_with_its_runs_mingled():
    rows = [(run, 50 * run, step, step * run % 5) for step in range(6) for run in (2, 1)]
    content = behaviorspace("[run number],density,[step],count ants", rows)
    with pytest.raises(UsageError, match="--group-column 'density'"):
        read(content)
    assert read(content, group_column="density") == {
        "count ants": [[0, 2, 4, 1, 3, 0], [0, 1, 2, 3, 4, 0]]
    }


def test_the_arrivals_of_simmer_have_their_waits_and_count_the_unfinished():
    rows = [(f"p{n}", 10 * n, 10 * n + 2 + n % 3, 2, "TRUE", 1) for n in range(12)]
    header = '"name","start_time","end_time","activity_time","finished","replication"'
    recording = recorded(table(header, [*rows, ("p12", 120, "NA", "NA", "FALSE", 1)]))
    assert outputs(recording)["waiting_time"] == [[0, 1, 2] * 4]
    assert recording.names == ["activity_time", "finished", "flow_time", "waiting_time"]
    assert "1 of its 13 values are missing" in omitted(recording)


class Trader(mesa.Agent):
    def step(self):
        self.wealth = self.model.rng.normal(self.model.level)


class Market(mesa.Model):
    def __init__(self, level, seed):
        super().__init__(seed=seed)
        self.level = level
        self.datacollector = mesa.DataCollector(agent_reporters={"wealth": "wealth"})
        Trader.create_agents(self, 4)

    def step(self):
        self.agents.do("step")
        self.datacollector.collect(self)


def test_a_batch_of_mesa_is_split_by_its_parameters_and_averaged_over_its_agents():
    settings = {"level": [3, 5], "seed": [1, 2]}
    rows = mesa.batch_run(
        Market, settings, max_steps=200, data_collection_period=1, display_progress=False
    )
    with pytest.raises(UsageError, match="--group-column 'level'"):
        mrip.analyze(rows)
    comparison = mrip.analyze(pd.DataFrame(rows), group_column="level")
    for scenario in comparison.scenarios:
        wealth = scenario.outputs["wealth"]
        assert wealth.length == 200
        assert near(wealth.estimates["mean"], scenario.params["level"])
    difference = comparison.scenarios[1].differences["wealth"]["mean"]
    assert difference.value == pytest.approx(2) or near(difference, 2)
    with pytest.raises(UsageError, match="agents of each step are averaged"):
        mrip.analyze(rows, group_column="level", estimate="q0.9")
