"""Tables in the layouts of widely used solvers. The texts are written for these tests."""

import pytest

import adaptive_misc as am

THERMO = """\
thermo_style custom step temp press
Step Temp Press
       0         1.44   -5.03
WARNING: Temp rose
      20   0.63   0.95
# rebalancing now
      40   0.69   0.66
Loop time of 0.01 on 1 procs for 40 steps with 108 atoms

Section |  min time  |  avg time
--------------------------------
Pair    | 0.0067475  | 0.0067475
Other   |            | 0.0002363

Histogram: 1 0 0 0
"""
GRID_POINTS = """\
1    PLATE                                   MAY  4, 2020  SOLVER   PAGE     7
0                                                            SUBCASE 1
                     D I S P L A C E M E N T S

      POINT ID.   TYPE          T1             T2
             1      G      0.0            0.0
             2      G      1.000000E-04  -2.000000E-03
1    PLATE                                   MAY  4, 2020  SOLVER   PAGE     8
 *** USER INFORMATION MESSAGE 4114
     A DATA BLOCK WAS WRITTEN, WITH THE TRAILER
           101         0         0         8
"""
NODE_RESULTS = """\
  <<< Node J1 >>>
  --------------------------------------------
                           Inflow     Depth
  Date        Time            CFS      feet
  --------------------------------------------
   01/01/2020 23:56:00      1.000     0.100
   01/01/2020 23:58:00      2.000     0.200
   01/02/2020 00:00:00      4.000     0.300

  <<< Node J2 >>>
  --------------------------------------------
                           Inflow     Depth
  Date        Time            CFS      feet
  --------------------------------------------
   01/01/2020 23:56:00      7.000     0.100
"""
PATTERN = """\
  THETA     TOTAL     SENSE   MAGNITUDE
 DEGREES       DB               VOLTS/M
    0.00  -999.99            0.0000E+00
   45.00    -1.99    LINEAR  4.1873E-01
   90.00     2.11    LINEAR  6.7165E-01
"""
RESIDUALS = """\
  iter  continuity  x-velocity     time/iter
     1  1.0000e+00  2.0000e-03  0:00:03   99
     2  6.0000e-01  1.0000e-03  0:00:02   98

 reversed flow in 12 faces on outlet 5.

     3  3.0000e-01  5.0000e-04  0:00:02   97
!    3 solution is converged
"""
MONTHLY = (
    "Date/Time,Air [C](Hourly),Gas [J](Monthly)\n 01/31  22:00:00,1.5\n 01/31  23:00:00,2.5\n 01/31  24:00:00,3.5,7E9\n"
)
BOXES = """\
|  Iter|     CL|
|     0|  0.100|
+-------------------------+
|  Written  |  File        |
+-------------------------+
|     1|  0.200|
"""
LISTING = """\
  ***** NODAL LISTING *****
  LOAD STEP=     1  SUBSTEP=     1
   TIME=    1.0000      LOAD CASE=   0

    NODE       UX           UY
       2 -0.21373E-016-0.10920E-001

 MAXIMUM ABSOLUTE VALUES
 NODE          2            2
"""
BLOCKS = "# Step Rows\n# Row r g\n0 2\n1 0.25 0\n2 0.75 9\n50 2\n1 0.25 1.5\n2 0.75 2.5\n"
FORCES = "# CofR : (0 0 0)\n#\n# Time  \t(total_x total_y)\t(viscous_x viscous_y)\n1  \t(2.5 1.5)\t(4.5 0.5)\n"
SECTIONS = " displacements for set TIP\n\n  2  1.5E-04\n\n forces for set BASE\n\n  7  9.0E+00\n"


@pytest.mark.parametrize(
    ("text", "rule", "values"),
    [
        (THERMO, {"column": "Temp"}, [0.69]),
        (THERMO, {"column": 2}, [0.69]),
        (THERMO, {"column": 3, "after": "^Step"}, [0.66]),
        (THERMO, {"column": "avg time"}, [0.0002363]),
        (THERMO, {"column": "Temp", "against": "Step", "at": [0, 40]}, [1.44, 0.69]),
        (THERMO + "Step Temp Volume\n 40 0.7 9\n", {"column": "Press"}, [0.66]),
        ("Step Temp\n0 1.5\nWARNING: hot\n10 2.5\n20 3.5\n", {"column": "Temp"}, [3.5]),
        ("Step Temp\n0 1.5\n# a remark\n10 2\n20 3\n", {"column": "Temp"}, [3]),
        ("Step Temp\n0 1.5\nthe mesh was refined\n10 2.5\n", {"column": "Temp"}, [2.5]),
        ("Step Temp\n0 1.5\n10 2.5\nTime step 0.5 taken\n20 3.5\n5 steps were made in all\n", {"column": 2}, [3.5]),
        ("x y\n1 2.5\n2 3.5\nTotal 6.0\n", {"column": "y"}, [3.5]),
        ("x y\n1 2.5\n\nu v\n3 4.5\n", {"column": "y"}, [2.5]),
        ("x,y\n1,2.5\nu,v\n3,4.5\n", {"column": "y"}, [2.5]),
        ("t T\n0 1.5\n\nt  t2\n0 7.5\n", {"column": "T"}, [1.5]),
        (GRID_POINTS, {"column": 4, "after": "D I S P"}, [-0.002]),
        (GRID_POINTS, {"column": "T2"}, [-0.002]),
        (GRID_POINTS, {"column": "T1", "against": "POINT ID.", "at": 2}, [1e-4]),
        ("U\n2 G 1.0E-04 -2.0E-03\nend\n1 2 3 4\n", {"column": 4, "after": "U"}, [-0.002]),
        ("POINT ID. TYPE T1 T2\n2 G 1.0E-04 -2.0E-03\n\n1 2 3 4\n", {"column": "T2"}, [-0.002]),
        (
            '"report"\n"Iteration" "outlet-temp etc.."\n("Iteration" "outlet-temp")\n1 300.5\n',
            {"column": "outlet-temp"},
            [300.5],
        ),
        (FORCES, {"column": "total_x"}, [2.5]),
        (FORCES, {"column": "viscous_y"}, [0.5]),
        ("Time (s) Force (kN)\n1 2.5\n", {"column": "Force"}, [2.5]),
        (MONTHLY, {"column": "Gas [J](Monthly)"}, [7e9]),
        (MONTHLY, {"column": 3}, [7e9]),
        (MONTHLY + " 02/01  01:00:00,4.5\n", {"column": 3}, [7e9]),
        (MONTHLY, {"column": "Air", "against": "Date/Time", "at": [1800, 7200]}, [2, 3.5]),
        ("t,a,b\n1,2.5,\n2,3.5,9\n3,4.5,\n", {"column": "b"}, [9]),
        ("6.30000-121.25262\n", {"column": 2}, [-121.25262]),
        ("6.30000-121.25262\n", {"column": 1}, [6.3]),
        ("N  UX  UY\n 2-0.2E-016-0.5-104\n", {"column": "UY"}, [-0.5e-104]),
        (NODE_RESULTS, {"column": "Inflow", "against": "Time", "at": [60, 240], "after": "J1"}, [1.5, 4]),
        (NODE_RESULTS, {"column": 4, "against": 1, "at": 120, "after": "J1"}, [0.2]),
        (NODE_RESULTS, {"column": "Inflow"}, [7]),
        ("t,y\n2020-12-31T23:00:00Z,1\n2021-01-01T02:00:00+01:00,3\n", {"column": 2, "against": 1, "at": 3600}, [2]),
        ("31.01.2020 23:00 1\n01.02.2020 01:00 3\n", {"column": 3, "against": 1, "at": 3600}, [2]),
        ("t;y\n1/5/20 11:00 AM;1\n1/5/20 1:00 PM;3\n", {"column": 2, "against": 1, "at": 3600}, [2]),
        (PATTERN, {"column": "MAGNITUDE"}, [0.67165]),
        (PATTERN, {"column": "MAGNITUDE", "against": "THETA", "at": [0, 45]}, [0, 0.41873]),
        (PATTERN, {"column": 2}, [2.11]),
        (RESIDUALS, {"column": "x-velocity"}, [5e-4]),
        ("Step Temp\n0 1.5\nBond statistics\n 1 0.97 0.01 300\n100 2.5\n", {"column": "Temp"}, [2.5]),
        ("# t y\n0 1.5\n# checkpoint written\n1 2.5\n", {"column": "y"}, [2.5]),
        ("run warning y\n1 0 2.5\n", {"column": "y"}, [2.5]),
        (PATTERN + "\n" + PATTERN.replace("2.11", "3.11"), {"column": "TOTAL"}, [3.11]),
        (BOXES, {"column": "CL"}, [0.2]),
        (LISTING, {"column": 3, "after": "LISTING"}, [-0.01092]),
        (BLOCKS, {"column": "g", "against": "r", "at": 0.5}, [2]),
        (SECTIONS, {"column": 2, "after": "displacements"}, [1.5e-4]),
        (
            "Node  Type      Depth\nJ1    JUNCTION   1.5\n17    JUNCTION   2.5\nOut   OUTFALL    3.5\n",
            {"column": 3},
            [3.5],
        ),
        ("t y\n1 2.5 # first, of 2\n2 3.5 converged\n", {"column": "y"}, [3.5]),
        ('t,y\n1,"1,234.5"\n', {"column": "y"}, [1234.5]),
        ("t\ty\n1\t1,234\n2\t0,5\n", {"column": "y", "against": "t", "at": 1}, [1.234]),
        ("y\n1,5\n2,5\n", {"column": "y"}, [2.5]),
    ],
)
def test_what_is_read(read, text, rule, values):
    assert read(text, **rule) == values


@pytest.mark.parametrize(
    ("text", "rule", "message"),
    [
        (THERMO.replace("0.69", "-nan"), {"column": "Temp"}, r"-nan   0.66', in which column 2 .* \(line 7\)"),
        (THERMO.replace("0.69   0.66", "0.6"), {"column": "Press"}, "with 2 cells"),
        (THERMO + "Step Temp Press\n", {"column": "Temp"}, "no row below it"),
        ("Step Temp\n0 1.5\nStep rejected\n10 2.5\n", {"column": "Temp"}, "'Step rejected', below which"),
        ("x y\n1 2.5\n2 3.5\n\nThe second load case\n\n1 4.5\n", {"column": "y"}, "'The second load case', below"),
        ("U\n1 2.5\nthe mesh was refined\n2 3.5\n", {"column": 2, "after": "U"}, "may go on, or another"),
        (GRID_POINTS, {"column": 4}, "may also mean that of line 7"),
        ("Flooding\nNo nodes were flooded.\n\nOutfalls\n1 2.5\n", {"column": 2, "after": "Flood"}, "another section"),
        ("case,drag\nfirst,1.5\nsecond,diverged\n", {"column": "drag"}, "'second,diverged', which may be the last"),
        ("t,y\n1,2.5\nfinal,3.5\n", {"column": "y"}, "'final,3.5', which may be the last"),
        ("part,mass\nA,1.5\nB,2.5\nTotal,4\n", {"column": "mass"}, "spreadsheet's summary"),
        ("A 1.5 2.5\nB 2.5 3.5\ntook 3 s\n", {"column": 2}, "'took 3 s'"),
        ("t,a,b\n1,2.5,3.5\n2,2.5,\n", {"column": "b"}, "column 3 is empty"),
        ("t,a,b\n1,2.5,3.5\n2,2.", {"column": "a"}, "with 2 cells"),
        ("t,v(a,b),x,y\n1,2.5,3.5,4.5\n", {"column": "x"}, "give 'x' by its number"),
        ("t,y\n1,5,2,5\n", {"column": "y"}, "give 'y' by its number"),
        ("Node  Max stress  Sag\n   1      2.5     3.5  9\n", {"column": "Sag"}, "over different columns"),
        (PATTERN, {"column": 3}, "with 4 cells"),
        ("1 12.34567123.45678 5.5\n", {"column": 3}, "run into each other"),
        ("1 2.5\n2 1.#INF\n", {"column": 2}, "not a finite"),
        ("y\n1,5\n", {"column": 1}, "one number or two"),
        ("t\ty\n1\t1,234\n", {"column": "y"}, "may mean 1.234 or 1234"),
        ("t;y\n1;1.234\n2;2.345,5\n", {"column": "y", "against": "t", "at": 1}, "separator of thousands"),
        ("0 1.5\n1 nan\nWARNING: x\n2 3.5\n", {"column": 2, "against": 1, "at": 2}, "'1 nan'"),
        ("01/01/2020 1\n01/02/2020 2\n01/03/2020 3\n", {"column": 2, "against": 1, "at": 0}, "day or the month first"),
        ("00:02 1.5\n00:04 2.5\n", {"column": 2, "against": 1, "at": 0}, "00:04 is no date, and no time"),
    ],
)
def test_what_is_refused(read, text, rule, message):
    with pytest.raises(am.ModelError, match=message):
        read(text, **rule)
