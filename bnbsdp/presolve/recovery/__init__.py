"""Product recovery: finding the quadratic model that a linear one spells out."""
