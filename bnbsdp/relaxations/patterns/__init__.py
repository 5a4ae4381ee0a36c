"""The pattern bound: Dantzig and Wolfe's LP over the listed 0-1 points of small blocks."""
