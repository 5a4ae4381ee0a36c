NAME
ROWS
 N  obj
 E  r0
 E  r1
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x0        obj       8
    x0        r0        153
    x0        r1        102
    x1        obj       30
    x1        r0        114
    x1        r1        168
    x2        obj       48
    x2        r0        93
    x2        r1        51
    x3        obj       42
    x3        r0        48
    x3        r1        147
    x4        obj       40
    x4        r0        57
    x4        r1        120
    x5        obj       3
    x5        r0        9
    x5        r1        3
    x6        obj       1
    x6        r0        15
    x6        r1        72
    x7        obj       13
    x7        r0        3
    x7        r1        153
    x8        obj       1
    x8        r0        33
    x8        r1        99
    x9        obj       67
    x9        r0        48
    x9        r1        2
    x10       obj       53
    x10       r0        39
    x10       r1        46
    x11       obj       65
    x11       r0        54
    x11       r1        44
    x12       obj       26
    x12       r0        30
    x12       r1        50
    x13       obj       61
    x13       r0        36
    x13       r1        11
    x14       obj       76
    x14       r0        58
    x14       r1        6
    x15       obj       38
    x15       r0        44
    x15       r1        51
    x16       obj       46
    x16       r0        38
    x16       r1        2
    x17       obj       99
    x17       r0        33
    x17       r1        32
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       r0        516
    rhs       r1        548
BOUNDS
 UP bound     x0        1
 UP bound     x1        1
 UP bound     x2        1
 UP bound     x3        1
 UP bound     x4        1
 UP bound     x5        1
 UP bound     x6        1
 UP bound     x7        1
 UP bound     x8        1
 UP bound     x9        1
 UP bound     x10       1
 UP bound     x11       1
 UP bound     x12       1
 UP bound     x13       1
 UP bound     x14       1
 UP bound     x15       1
 UP bound     x16       1
 UP bound     x17       1
ENDATA
