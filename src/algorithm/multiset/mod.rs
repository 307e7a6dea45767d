//! Weighted multiset automata (DeBenedetto and Chiang, 2018).
