\ Half of eight people, with a budget; the column both stands for a * b.
Maximize
 value: 3 a + 2 b + 4 c + d + 5 e + 2 f + 3 g + h + 6 both
   + [ 8 a * c - 10 a * e + 6 b * d - 8 c * e + 12 d * f - 6 e * g + 10 f * h + 4 c * g - 4 b * h ] / 2
Subject To
 half: a + b + c + d + e + f + g + h = 4
 budget: 0.7 a + 0.5 b + 0.6 c + 0.3 d + 0.8 e + 0.4 f + 0.5 g + 0.2 h <= 1.9
 rivals: d + h <= 1
 first: both - a <= 0
 second: both - b <= 0
Bounds
 both <= 1
Binaries
 a b c d e f g h
End
