//! The closure and core of big causal graphs, incremental and implicit.
