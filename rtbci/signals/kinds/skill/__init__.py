"""classDis, restDis and classStab at every tick (Lotte and Jeunet 2017)."""
