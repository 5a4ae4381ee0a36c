NAME          stable_set
OBJSENSE
    MAX
ROWS
 N  obj
 L  r0
 L  r1
 L  r2
 L  r3
 L  r4
 L  r5
 L  r6
 L  r7
 L  r8
 L  r9
 L  r10
 L  r11
 L  r12
 L  r13
 L  r14
 L  r15
 L  r16
 L  r17
 L  r18
 L  r19
 L  r20
 L  r21
 L  r22
 L  r23
 L  r24
 L  r25
 L  r26
 L  r27
 L  r28
 L  r29
 L  r30
 L  r31
 L  r32
 L  r33
 L  r34
 L  r35
 L  r36
 L  r37
 L  r38
 L  r39
 L  r40
 L  r41
 L  r42
 L  r43
 L  r44
 L  r45
 L  r46
 L  r47
 L  r48
 L  r49
 L  r50
 L  r51
 L  r52
 L  r53
 L  r54
 L  r55
 L  r56
 L  r57
 L  r58
 L  r59
 L  r60
 L  r61
 L  r62
 L  r63
 L  r64
 L  r65
 L  r66
 L  r67
 L  r68
 L  r69
 L  r70
 L  r71
 L  r72
 L  r73
 L  r74
 L  r75
 L  r76
 L  r77
 L  r78
 L  r79
 L  r80
 L  r81
 L  r82
 L  r83
 L  r84
 L  r85
 L  r86
 L  r87
 L  r88
 L  r89
 L  r90
 L  r91
 L  r92
 L  r93
 L  r94
 L  r95
 L  r96
 L  r97
 L  r98
 L  r99
 L  r100
 L  r101
 L  r102
 L  r103
 L  r104
 L  r105
 L  r106
 L  r107
 L  r108
 L  r109
 L  r110
 L  r111
 L  r112
 L  r113
 L  r114
 L  r115
 L  r116
 L  r117
 L  r118
 L  r119
 L  r120
 L  r121
 L  r122
 L  r123
 L  r124
 L  r125
 L  r126
 L  r127
 L  r128
 L  r129
 L  r130
 L  r131
 L  r132
 L  r133
 L  r134
 L  r135
 L  r136
 L  r137
 L  r138
 L  r139
 L  r140
 L  r141
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    x1        obj       1
    x1        r0        1
    x1        r1        1
    x1        r2        1
    x1        r3        1
    x1        r4        1
    x1        r5        1
    x1        r6        1
    x1        r7        1
    x1        r8        1
    x2        obj       1
    x2        r0        1
    x2        r9        1
    x2        r10       1
    x2        r11       1
    x2        r12       1
    x2        r13       1
    x3        obj       1
    x3        r1        1
    x3        r9        1
    x3        r14       1
    x3        r15       1
    x3        r16       1
    x3        r17       1
    x3        r18       1
    x3        r19       1
    x3        r20       1
    x3        r21       1
    x3        r22       1
    x4        obj       1
    x4        r10       1
    x4        r23       1
    x4        r24       1
    x4        r25       1
    x4        r26       1
    x4        r27       1
    x4        r28       1
    x4        r29       1
    x4        r30       1
    x4        r31       1
    x4        r32       1
    x4        r33       1
    x4        r34       1
    x5        obj       1
    x5        r2        1
    x5        r23       1
    x5        r35       1
    x5        r36       1
    x5        r37       1
    x5        r38       1
    x5        r39       1
    x5        r40       1
    x6        obj       1
    x6        r14       1
    x6        r24       1
    x6        r35       1
    x6        r41       1
    x6        r42       1
    x6        r43       1
    x6        r44       1
    x6        r45       1
    x6        r46       1
    x6        r47       1
    x6        r48       1
    x6        r49       1
    x7        obj       1
    x7        r15       1
    x7        r25       1
    x7        r36       1
    x7        r50       1
    x7        r51       1
    x7        r52       1
    x7        r53       1
    x7        r54       1
    x7        r55       1
    x8        obj       1
    x8        r3        1
    x8        r16       1
    x8        r56       1
    x8        r57       1
    x8        r58       1
    x8        r59       1
    x8        r60       1
    x8        r61       1
    x8        r62       1
    x8        r63       1
    x8        r64       1
    x8        r65       1
    x9        obj       1
    x9        r4        1
    x9        r26       1
    x9        r41       1
    x9        r56       1
    x9        r66       1
    x9        r67       1
    x9        r68       1
    x9        r69       1
    x9        r70       1
    x9        r71       1
    x9        r72       1
    x10       obj       1
    x10       r5        1
    x10       r17       1
    x10       r27       1
    x10       r50       1
    x10       r57       1
    x10       r66       1
    x10       r73       1
    x10       r74       1
    x10       r75       1
    x10       r76       1
    x10       r77       1
    x10       r78       1
    x10       r79       1
    x10       r80       1
    x10       r81       1
    x11       obj       1
    x11       r18       1
    x11       r42       1
    x11       r51       1
    x11       r58       1
    x11       r73       1
    x11       r82       1
    x11       r83       1
    x11       r84       1
    x11       r85       1
    x11       r86       1
    x11       r87       1
    x11       r88       1
    x11       r89       1
    x11       r90       1
    x11       r91       1
    x12       obj       1
    x12       r43       1
    x12       r67       1
    x12       r92       1
    x12       r93       1
    x12       r94       1
    x12       r95       1
    x12       r96       1
    x12       r97       1
    x13       obj       1
    x13       r6        1
    x13       r19       1
    x13       r37       1
    x13       r44       1
    x13       r98       1
    x13       r99       1
    x13       r100      1
    x13       r101      1
    x13       r102      1
    x13       r103      1
    x14       obj       1
    x14       r28       1
    x14       r59       1
    x14       r74       1
    x14       r82       1
    x14       r92       1
    x15       obj       1
    x15       r68       1
    x15       r75       1
    x15       r83       1
    x15       r104      1
    x15       r105      1
    x15       r106      1
    x16       obj       1
    x16       r38       1
    x16       r45       1
    x16       r76       1
    x16       r84       1
    x16       r98       1
    x16       r107      1
    x16       r108      1
    x16       r109      1
    x16       r110      1
    x17       obj       1
    x17       r39       1
    x17       r46       1
    x17       r85       1
    x17       r111      1
    x17       r112      1
    x17       r113      1
    x17       r114      1
    x17       r115      1
    x18       obj       1
    x18       r29       1
    x18       r52       1
    x18       r60       1
    x18       r77       1
    x18       r93       1
    x18       r104      1
    x18       r107      1
    x18       r116      1
    x19       obj       1
    x19       r30       1
    x19       r53       1
    x19       r78       1
    x19       r94       1
    x19       r111      1
    x19       r117      1
    x19       r118      1
    x19       r119      1
    x19       r120      1
    x20       obj       1
    x20       r31       1
    x20       r47       1
    x20       r61       1
    x20       r69       1
    x20       r79       1
    x20       r117      1
    x20       r121      1
    x20       r122      1
    x20       r123      1
    x20       r124      1
    x20       r125      1
    x20       r126      1
    x21       obj       1
    x21       r7        1
    x21       r11       1
    x21       r54       1
    x21       r62       1
    x21       r70       1
    x21       r86       1
    x21       r112      1
    x21       r118      1
    x21       r127      1
    x22       obj       1
    x22       r12       1
    x22       r99       1
    x22       r128      1
    x23       obj       1
    x23       r13       1
    x23       r48       1
    x23       r63       1
    x23       r80       1
    x23       r87       1
    x23       r108      1
    x23       r116      1
    x23       r119      1
    x23       r121      1
    x23       r129      1
    x23       r130      1
    x23       r131      1
    x23       r132      1
    x24       obj       1
    x24       r20       1
    x24       r32       1
    x24       r55       1
    x24       r71       1
    x24       r105      1
    x24       r120      1
    x24       r122      1
    x24       r129      1
    x24       r133      1
    x24       r134      1
    x25       obj       1
    x25       r64       1
    x25       r72       1
    x25       r88       1
    x25       r95       1
    x25       r100      1
    x25       r106      1
    x25       r109      1
    x25       r113      1
    x25       r123      1
    x25       r127      1
    x25       r130      1
    x25       r135      1
    x25       r136      1
    x26       obj       1
    x26       r89       1
    x26       r114      1
    x26       r135      1
    x26       r137      1
    x26       r138      1
    x27       obj       1
    x27       r21       1
    x27       r33       1
    x27       r49       1
    x27       r96       1
    x27       r101      1
    x27       r124      1
    x27       r128      1
    x27       r137      1
    x27       r139      1
    x27       r140      1
    x28       obj       1
    x28       r22       1
    x28       r34       1
    x28       r65       1
    x28       r90       1
    x28       r102      1
    x28       r125      1
    x28       r131      1
    x28       r133      1
    x28       r136      1
    x28       r138      1
    x28       r139      1
    x29       obj       1
    x29       r40       1
    x29       r97       1
    x29       r103      1
    x29       r110      1
    x29       r132      1
    x29       r134      1
    x29       r140      1
    x29       r141      1
    x30       obj       1
    x30       r8        1
    x30       r81       1
    x30       r91       1
    x30       r115      1
    x30       r126      1
    x30       r141      1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       r0        1
    rhs       r1        1
    rhs       r2        1
    rhs       r3        1
    rhs       r4        1
    rhs       r5        1
    rhs       r6        1
    rhs       r7        1
    rhs       r8        1
    rhs       r9        1
    rhs       r10       1
    rhs       r11       1
    rhs       r12       1
    rhs       r13       1
    rhs       r14       1
    rhs       r15       1
    rhs       r16       1
    rhs       r17       1
    rhs       r18       1
    rhs       r19       1
    rhs       r20       1
    rhs       r21       1
    rhs       r22       1
    rhs       r23       1
    rhs       r24       1
    rhs       r25       1
    rhs       r26       1
    rhs       r27       1
    rhs       r28       1
    rhs       r29       1
    rhs       r30       1
    rhs       r31       1
    rhs       r32       1
    rhs       r33       1
    rhs       r34       1
    rhs       r35       1
    rhs       r36       1
    rhs       r37       1
    rhs       r38       1
    rhs       r39       1
    rhs       r40       1
    rhs       r41       1
    rhs       r42       1
    rhs       r43       1
    rhs       r44       1
    rhs       r45       1
    rhs       r46       1
    rhs       r47       1
    rhs       r48       1
    rhs       r49       1
    rhs       r50       1
    rhs       r51       1
    rhs       r52       1
    rhs       r53       1
    rhs       r54       1
    rhs       r55       1
    rhs       r56       1
    rhs       r57       1
    rhs       r58       1
    rhs       r59       1
    rhs       r60       1
    rhs       r61       1
    rhs       r62       1
    rhs       r63       1
    rhs       r64       1
    rhs       r65       1
    rhs       r66       1
    rhs       r67       1
    rhs       r68       1
    rhs       r69       1
    rhs       r70       1
    rhs       r71       1
    rhs       r72       1
    rhs       r73       1
    rhs       r74       1
    rhs       r75       1
    rhs       r76       1
    rhs       r77       1
    rhs       r78       1
    rhs       r79       1
    rhs       r80       1
    rhs       r81       1
    rhs       r82       1
    rhs       r83       1
    rhs       r84       1
    rhs       r85       1
    rhs       r86       1
    rhs       r87       1
    rhs       r88       1
    rhs       r89       1
    rhs       r90       1
    rhs       r91       1
    rhs       r92       1
    rhs       r93       1
    rhs       r94       1
    rhs       r95       1
    rhs       r96       1
    rhs       r97       1
    rhs       r98       1
    rhs       r99       1
    rhs       r100      1
    rhs       r101      1
    rhs       r102      1
    rhs       r103      1
    rhs       r104      1
    rhs       r105      1
    rhs       r106      1
    rhs       r107      1
    rhs       r108      1
    rhs       r109      1
    rhs       r110      1
    rhs       r111      1
    rhs       r112      1
    rhs       r113      1
    rhs       r114      1
    rhs       r115      1
    rhs       r116      1
    rhs       r117      1
    rhs       r118      1
    rhs       r119      1
    rhs       r120      1
    rhs       r121      1
    rhs       r122      1
    rhs       r123      1
    rhs       r124      1
    rhs       r125      1
    rhs       r126      1
    rhs       r127      1
    rhs       r128      1
    rhs       r129      1
    rhs       r130      1
    rhs       r131      1
    rhs       r132      1
    rhs       r133      1
    rhs       r134      1
    rhs       r135      1
    rhs       r136      1
    rhs       r137      1
    rhs       r138      1
    rhs       r139      1
    rhs       r140      1
    rhs       r141      1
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
 UP bound     x21       1
 UP bound     x22       1
 UP bound     x23       1
 UP bound     x24       1
 UP bound     x25       1
 UP bound     x26       1
 UP bound     x27       1
 UP bound     x28       1
 UP bound     x29       1
 UP bound     x30       1
ENDATA
