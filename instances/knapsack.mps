NAME          knapsack
OBJSENSE
    MAX
ROWS
 N  obj
 L  capacity1
 L  capacity2
 L  capacity3
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x1        obj       99
    x1        capacity1 81
    x1        capacity2 45
    x1        capacity3 93
    x2        obj       35
    x2        capacity1 9
    x2        capacity2 39
    x2        capacity3 1
    x3        obj       51
    x3        capacity1 18
    x3        capacity2 88
    x3        capacity3 8
    x4        obj       62
    x4        capacity1 24
    x4        capacity2 52
    x4        capacity3 97
    x5        obj       81
    x5        capacity1 18
    x5        capacity2 42
    x5        capacity3 94
    x6        obj       84
    x6        capacity1 80
    x6        capacity2 43
    x6        capacity3 30
    x7        obj       81
    x7        capacity1 87
    x7        capacity2 66
    x7        capacity3 14
    x8        obj       95
    x8        capacity1 58
    x8        capacity2 59
    x8        capacity3 32
    x9        obj       55
    x9        capacity1 4
    x9        capacity2 18
    x9        capacity3 5
    x10       obj       68
    x10       capacity1 10
    x10       capacity2 74
    x10       capacity3 89
    x11       obj       88
    x11       capacity1 33
    x11       capacity2 75
    x11       capacity3 66
    x12       obj       96
    x12       capacity1 43
    x12       capacity2 95
    x12       capacity3 58
    x13       obj       68
    x13       capacity1 62
    x13       capacity2 78
    x13       capacity3 25
    x14       obj       56
    x14       capacity1 48
    x14       capacity2 29
    x14       capacity3 47
    x15       obj       50
    x15       capacity1 27
    x15       capacity2 32
    x15       capacity3 19
    x16       obj       89
    x16       capacity1 16
    x16       capacity2 65
    x16       capacity3 77
    x17       obj       75
    x17       capacity1 69
    x17       capacity2 65
    x17       capacity3 47
    x18       obj       84
    x18       capacity1 73
    x18       capacity2 69
    x18       capacity3 4
    x19       obj       72
    x19       capacity1 4
    x19       capacity2 87
    x19       capacity3 26
    x20       obj       48
    x20       capacity1 12
    x20       capacity2 29
    x20       capacity3 70
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       capacity1 388
    rhs       capacity2 575
    rhs       capacity3 451
BOUNDS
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
 UP bound     x18       1
 UP bound     x19       1
 UP bound     x20       1
ENDATA
